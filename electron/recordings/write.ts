import { VERSION } from '../../shared/app/version.ts'
import { FORMAT, FORMAT_VERSION, type Recording } from './format.ts'

/** In ASCII alone, so that no editor, mail program or code page can change what it says. */
function json(value: unknown): string {
  return JSON.stringify(value).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
}

/** A destination to a line, so that an error can name its line and two recordings can be diffed. */
export function* writeRecording({ sweep, notices, network, destinations }: Recording): Generator<string> {
  yield `{"format":"${FORMAT}","version":${FORMAT_VERSION},"generator":"Fedlens ${VERSION}",\n`
  yield `"sweep":${json(sweep)},\n"notices":${json(notices)},\n`
  if (network) yield `"network":${json(network)},\n`
  yield '"destinations":[\n'
  for (const [order, destination] of destinations.entries()) {
    yield `${json(destination)}${order < destinations.length - 1 ? ',' : ''}\n`
  }
  yield ']}\n'
}
