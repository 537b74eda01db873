// Recording in the page, which browsers allow only on loopback and over HTTPS.

export const MOST_SECONDS = 20;

export const canRecord = () => Boolean(navigator.mediaDevices?.getUserMedia && window.MediaRecorder);

const REASONS = {
  NotAllowedError: "The browser was not allowed to use the microphone. Allow it, or choose a file.",
  NotFoundError: "There is no microphone. Choose a file instead.",
};

// Resolves with a file after MOST_SECONDS, or as soon as `finish` is signalled.
export async function record(finish, onTime) {
  // What cleans up a voice call removes music.
  const audio = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
  const stream = await navigator.mediaDevices.getUserMedia({ audio }).catch((error) => {
    throw new Error(REASONS[error.name] ?? `The microphone cannot be opened: ${error.message}`);
  });
  const [recorder, chunks, began] = [new MediaRecorder(stream), [], performance.now()];
  const timer = setInterval(() => {
    const seconds = (performance.now() - began) / 1000;
    if (finish.aborted || seconds >= MOST_SECONDS) recorder.stop();
    else onTime(seconds);
  }, 100);
  recorder.ondataavailable = (event) => chunks.push(event.data);
  try {
    await new Promise((resolve) => {
      recorder.onstop = resolve;
      recorder.start();
    });
  } finally {
    clearInterval(timer);
    stream.getTracks().forEach((track) => track.stop());
  }
  return new File(chunks, "Your recording", { type: chunks[0]?.type });
}
