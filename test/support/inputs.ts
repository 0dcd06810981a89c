import { readInput } from '../../electron/features/inputs/read-file.ts'

export const NOW = Date.UTC(2026, 2, 15)

async function* chunksOf(bytes, length) {
  for (let at = 0; at < bytes.length; at += length) yield bytes.subarray(at, at + length)
}

/** Reads text or bytes as a file that arrives in chunks. */
export function read(content, { chunkLength = 65_536, ...source } = {}) {
  return readInput({ bytes: chunksOf(Buffer.from(content), chunkLength), ...source }, NOW)
}

/** `{ server: hintMs }`. */
export function hintsOf({ targets }) {
  return Object.fromEntries(targets.map(({ server, hintMs }) => [server, hintMs]))
}

export function serversOf({ targets }) {
  return targets.map(({ server }) => server)
}

/** A line in Synapse's default log format. */
export function logLine(time, message) {
  return `${time},000 - synapse.http.matrixfederationclient - 838 - INFO - federation_transaction_transmission_loop-7 - ${message}`
}

export function requestFailed(server, error = "ConnectionRefusedError('Connection refused')") {
  return `{PUT-O-3} [${server}] Request failed: PUT matrix-federation://${server}/_matrix/federation/v1/send/17: ${error}`
}
