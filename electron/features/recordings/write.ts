import type { z } from 'zod'
import { VERSION } from '../../../shared/app/version.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { formatCount } from '../../../shared/basics/text.ts'
import { LIMITS, MB } from '../../core/files/limits.ts'
import {
  describeIssue,
  FORMAT,
  FORMAT_VERSION,
  RecordedDestination,
  RecordedNetwork,
  RecordedNotices,
  RecordedSweep,
  type Recording,
} from './format.ts'

/** Fits in one JSON value even if every character is escaped. */
const CUT_LENGTH = Math.floor(LIMITS.jsonTokenLength / 6) - 2

/** In ASCII alone, so that no editor, mail program or code page can change what it says. */
function ascii(json: string): string {
  return json.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
}

function cutIfTooLong(_key: string, value: unknown): unknown {
  const isTooLong = typeof value === 'string' && ascii(JSON.stringify(value)).length > LIMITS.jsonTokenLength
  return isTooLong ? `${value.slice(0, CUT_LENGTH)}…` : value
}

function json(value: unknown): string {
  const text = ascii(JSON.stringify(value))
  return text.length > LIMITS.jsonTokenLength ? ascii(JSON.stringify(value, cutIfTooLong)) : text
}

/** A destination to a line, so that an error can name its line and two recordings can be diffed. */
function* linesOf({ sweep, notices, network, destinations }: Recording): Generator<string> {
  yield `{"format":"${FORMAT}","version":${FORMAT_VERSION},"generator":"Fedlens ${VERSION}",\n`
  yield `"sweep":${json(sweep)},\n"notices":${json(notices)},\n`
  if (network) yield `"network":${json(network)},\n`
  yield '"destinations":[\n'
  for (const [order, destination] of destinations.entries()) {
    yield `${json(destination)}${order < destinations.length - 1 ? ',' : ''}\n`
  }
  yield ']}\n'
}

const doesNotFit = (cause: string) =>
  new FedlensError('refused', `This sweep does not fit in a recording: ${cause} Export it as CSV instead.`)

function check(name: string, schema: z.ZodType, value: unknown): void {
  const { error } = schema.safeParse(value)
  if (error) throw doesNotFit(describeIssue(name, error))
}

/** A recording's text, in pieces. One that the reader would refuse is refused here, before anything is written. */
export function writeRecording(recording: Recording): Generator<string> {
  const { sweep, notices, network, destinations } = recording
  if (destinations.length > LIMITS.servers) throw doesNotFit(`it has over ${formatCount(LIMITS.servers)} servers.`)
  check('sweep', RecordedSweep, sweep)
  check('notices', RecordedNotices, notices)
  check('network', RecordedNetwork.optional(), network)
  destinations.forEach((destination, order) => check(`destinations.${order}`, RecordedDestination, destination))

  let length = 0
  for (const line of linesOf(recording)) length += line.length
  if (length > LIMITS.jsonBytes) throw doesNotFit(`it would take over ${LIMITS.jsonBytes / MB} MB.`)
  return linesOf(recording)
}
