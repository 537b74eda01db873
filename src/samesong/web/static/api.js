// Talking to the server.

const UNREACHABLE = "The server cannot be reached. Is samesong serve still running?";

export async function get(path, query = {}) {
  const response = await fetch(`/api/${path}?${new URLSearchParams(query)}`).catch(() => {
    throw new Error(UNREACHABLE);
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

// Resolves with the status, after giving each line of JSON to onLine as it arrives.
// XMLHttpRequest, because fetch does not tell how much has been sent.
export async function send(path, file, query, { onSent, onLine, signal }) {
  const { max_megabytes: most } = await get("status");
  if (file.size > most * 1e6) throw new Error(`${file.name} is larger than ${most} MB`);
  signal?.throwIfAborted();
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    let read = 0;
    const readLines = () => {
      for (let end; (end = request.responseText.indexOf("\n", read)) >= 0; read = end + 1) {
        const line = JSON.parse(request.responseText.slice(read, end));
        if (line.error) reject(Object.assign(new Error(line.error), { status: request.status }));
        else onLine(line);
      }
    };
    request.upload.onprogress = (event) => onSent(event.loaded / event.total);
    request.onprogress = readLines;
    request.onload = () => {
      readLines();
      if (request.status < 300) resolve(request.status);
      else reject(new Error(`The server refused ${file.name} (${request.status}). Reload the page.`));
    };
    request.onerror = () => reject(new Error(`${file.name} could not be sent. ${UNREACHABLE}`));
    request.onabort = () => reject(signal.reason);
    signal?.addEventListener("abort", () => request.abort());
    request.open("POST", `/api/${path}?${new URLSearchParams({ name: file.name, ...query })}`);
    request.setRequestHeader("Content-Type", "application/octet-stream");
    request.send(file);
  });
}
