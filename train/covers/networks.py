"""Networks from a cross-similarity image (batch, layers, rows, columns) to the log odds of a cover (batch,).

`image` names the function of `samesong.matching.csm_images` that draws a network's input.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from samesong.matching.csm_images import LAYERS, PAPER_SECONDS


class CoverNetwork(nn.Module):
    image = "paper"

    def __init__(self, *layers: nn.Module) -> None:
        super().__init__()
        self.layers = nn.Sequential(*layers)

    def forward(self, image: Tensor) -> Tensor:
        odds: Tensor = self.layers(image.contiguous(memory_format=torch.channels_last))
        return odds[:, 0]


class ConvNet1(CoverNetwork):
    """Five blocks of two padded convolutions, four poolings, and one dense layer."""

    def __init__(self, dense: int = 256, dropout: float = 0.25) -> None:
        blocks = [_pair(1, 32, 32, kernel=5, padding=2, pool=True)]
        blocks += [_pair(16 if n else 32, 32, 16, kernel=3, padding=1, pool=n < 3) for n in range(4)]
        super().__init__(*blocks, _dense(16 * (PAPER_SECONDS // 16) ** 2, [dense], dropout))


class ConvNet2(CoverNetwork):
    """Unpadded 3×3 convolutions throughout, and wide dense layers."""

    def __init__(
        self, widths: Sequence[int] = (16, 32, 64), dense: Sequence[int] = (1024, 1024), dropout: float = 0.25
    ) -> None:
        blocks, side = [], PAPER_SECONDS
        for before, width in zip((1, *widths), widths, strict=False):
            blocks.append(_pair(before, width, width, kernel=3, padding=0, pool=True))
            side = (side - 4) // 2
        super().__init__(*blocks, _dense(widths[-1] * side**2, dense, dropout))


class ResNeXt(CoverNetwork):
    """Residual bottlenecks whose middle convolution is split into `cardinality` groups."""

    def __init__(self, depths: Sequence[int] = (2, 2, 2, 2), cardinality: int = 32, group_width: int = 4) -> None:
        layers, before = [_convolution(1, 64, 7, stride=2), nn.MaxPool2d(3, 2, 1)], 64
        for stage, depth in enumerate(depths):
            middle = cardinality * group_width << stage
            for block in range(depth):
                layers.append(_Bottleneck(before, middle, cardinality, stride=2 if stage and not block else 1))
                before = 2 * middle
        super().__init__(*layers, nn.AdaptiveAvgPool2d(1), nn.Flatten(), nn.Linear(before, 1))


class DiagonalNet(CoverNetwork):
    """Fully convolutional, so songs may be of any length. It asks how much of each the other explains."""

    image = "layered"

    def __init__(self, width: int = 32, depth: int = 3) -> None:
        super().__init__(
            _convolution(LAYERS, width // 2, 5, stride=2),
            _convolution(width // 2, width, 3, stride=2),
            _Contrast(width, dilation=1),
            _convolution(width, width, 3, stride=2),
            *(_Contrast(width, dilation=1 + block % 2) for block in range(depth)),
            _Coverage(),
            nn.Linear(3 * width, width),
            nn.ReLU(),
            nn.Linear(width, 1),
        )


class _Contrast(nn.Module):
    """A residual convolution that also sees its row and column: a match means little where all match."""

    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.local = nn.Conv2d(width, width, 3, padding=dilation, dilation=dilation, bias=False)
        self.lines = nn.Conv2d(width, width, 1, bias=False)
        self.norm = nn.BatchNorm2d(width)

    def forward(self, cells: Tensor) -> Tensor:
        lines = self.lines(cells.mean(2, keepdim=True)) + self.lines(cells.mean(3, keepdim=True))
        return torch.relu(cells + self.norm(self.local(cells) + lines))


class _Coverage(nn.Module):
    """Each moment's best match, averaged over both songs; the best match of all; and the mean."""

    def forward(self, cells: Tensor) -> Tensor:
        rows, columns = cells.amax(3), cells.amax(2)
        return torch.cat([(rows.mean(2) + columns.mean(2)) / 2, rows.amax(2), cells.mean((2, 3))], dim=1)


class _Bottleneck(nn.Module):
    def __init__(self, before: int, middle: int, groups: int, stride: int) -> None:
        super().__init__()
        after = 2 * middle
        self.branch = nn.Sequential(
            _convolution(before, middle, 1),
            _convolution(middle, middle, 3, stride=stride, groups=groups),
            _convolution(middle, after, 1)[:-1],
        )
        self.shortcut = nn.Identity() if before == after else _convolution(before, after, 1, stride=stride)[:-1]

    def forward(self, cells: Tensor) -> Tensor:
        return torch.relu(self.branch(cells) + self.shortcut(cells))


def _convolution(before: int, after: int, kernel: int, *, stride: int = 1, groups: int = 1) -> nn.Sequential:
    convolution = nn.Conv2d(before, after, kernel, stride, kernel // 2, groups=groups, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(after), nn.ReLU())


def _pair(before: int, middle: int, after: int, *, kernel: int, padding: int, pool: bool) -> nn.Sequential:
    return nn.Sequential(
        nn.Conv2d(before, middle, kernel, padding=padding),
        nn.ReLU(inplace=True),
        nn.Conv2d(middle, after, kernel, padding=padding),
        nn.ReLU(inplace=True),
        nn.MaxPool2d(2) if pool else nn.Identity(),
        nn.BatchNorm2d(after),
    )


def _dense(before: int, widths: Sequence[int], dropout: float) -> nn.Sequential:
    layers: list[nn.Module] = [nn.Flatten()]
    for width in widths:
        layers += [nn.Dropout(dropout), nn.Linear(before, width), nn.ReLU()]
        before = width
    return nn.Sequential(*layers, nn.Linear(before, 1))
