/** Of what `lab.record()` saw, the paths of the large uploads, which only a thorough check sends. */
export function thoroughRequests({ requests }) {
  return requests.filter(({ body }) => body.length > 1_000_000).map(({ path }) => path)
}
