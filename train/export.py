"""Writes a torch network as one ONNX file, which loads without pickle or torch."""

import copy
import io
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import onnx
import torch


def export_onnx(
    network: torch.nn.Module,
    path: str | Path,
    *,
    inputs: Mapping[str, torch.Tensor],
    outputs: Sequence[str],
    dynamic_axes: Mapping[str, Mapping[int, str]],
    metadata: Mapping[str, str] | None = None,
) -> Path:
    """Traces `network` on the example `inputs`, given by name in the order of its arguments.

    `dynamic_axes` names the axes that may vary: `{"spectrum": {0: "batch", 2: "frames"}}`.
    """
    traced = io.BytesIO()
    with warnings.catch_warnings():
        # The tracing exporter is deprecated, but its successor needs onnxscript and is far slower.
        warnings.simplefilter("ignore", DeprecationWarning)
        torch.onnx.export(
            copy.deepcopy(network).cpu().eval(),
            tuple(example.cpu() for example in inputs.values()),
            traced,  # type: ignore[arg-type]
            input_names=list(inputs),
            output_names=list(outputs),
            dynamic_axes={name: dict(axes) for name, axes in dynamic_axes.items()},
            opset_version=17,
            dynamo=False,
        )
    model = onnx.load_from_string(traced.getvalue())
    onnx.helper.set_model_props(model, dict(metadata or {}))
    onnx.checker.check_model(model)
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    # A query that runs meanwhile must never read half a file.
    partial = path.with_name(path.name + ".partial")
    partial.write_bytes(model.SerializeToString())
    return partial.replace(path)
