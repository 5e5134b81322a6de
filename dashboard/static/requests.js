// Calling the JSON routes.

/** Return the answer, or throw an error in the server's own words. */
export async function call(method, url, body) {
  const response = await fetch(url, { method, body }).catch(() => {
    throw new Error("The dashboard does not answer; check that it is running, and try again.");
  });
  const answer = await response.json().catch(() => ({ error: `${response.status} ${response.statusText}` }));
  if (!response.ok) throw new Error(answer.error);
  return answer;
}
