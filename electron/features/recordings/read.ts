import { z } from 'zod'
import { formatCount, plural } from '../../../shared/basics/text.ts'
import { withoutQuotedInput } from '../../../shared/sweep/old-notices.ts'
import { walkJson, type JsonScalar, type JsonVisitor } from '../../core/files/json.ts'
import { LIMITS, MB, unreadable } from '../../core/files/limits.ts'
import { copyOfText, limited } from '../../core/files/text.ts'
import { openText } from '../inputs/open-text.ts'
import {
  describeIssue,
  FORMAT,
  FORMAT_VERSION,
  MAX_LIST_LENGTH,
  RecordedDestination,
  RecordedNetwork,
  RecordedNotices,
  RecordedSweep,
  TOO_LONG,
  type Recording,
} from './format.ts'

/** A few milliseconds of parsing, even before the code is warm. */
const PIECE_LENGTH = 32 * 1024

/**
 * Reads a recording, or throws an error that names the cause. The result lacks the destinations that went to `sink`.
 */
export async function readRecording(bytes: AsyncIterable<Uint8Array>, sink?: DestinationSink): Promise<Recording> {
  const onNotice = (): never => {
    throw unreadable('its gzip is cut short.')
  }
  const { kind, start, chunks } = await openText({ bytes }, onNotice)
  if (start.trim() === '') throw unreadable('it is empty.')
  if (kind !== 'recording' && kind !== 'json') throw notARecording()

  const tooLarge = () => unreadable(`it is too large: the limit for a recording is ${LIMITS.jsonBytes / MB} MB.`)
  const { root, finish } = collector(sink)
  const damageNotices = new Set<string>()
  async function* inPieces(text: AsyncIterable<string>) {
    for await (const chunk of text) {
      // Fedlens writes ASCII, so a replacement character means that the file was damaged.
      if (chunk.includes('\ufffd')) damageNotices.add('Some text in this recording was damaged, and shows as "\ufffd".')
      for (let at = 0; at < chunk.length; at += PIECE_LENGTH) {
        await sink?.ready()
        yield chunk.slice(at, at + PIECE_LENGTH)
      }
    }
  }
  await walkJson(inPieces(limited(chunks, LIMITS.jsonBytes, tooLarge)), root)
  const recording = finish()
  return { ...recording, notices: [...recording.notices.map(withoutQuotedInput), ...damageNotices] }
}

/** Receives destinations in order as they are read, before the rest of the file is validated. */
export interface DestinationSink {
  take(destinations: RecordedDestination[]): void
  /** Reading waits for this between pieces of text. */
  ready(): Promise<void>
}

/** Few enough to store in a few milliseconds. */
export const BATCH_SIZE = 200

const notARecording = () =>
  unreadable(`it is not a Fedlens recording, which is a JSON object with "format": "${FORMAT}".`)

/** Gathers a recording from a stream of JSON, and checks each part as it ends. */
function collector(sink?: DestinationSink): { root: JsonVisitor; finish: () => Recording } {
  const header: { format?: JsonScalar; version?: JsonScalar } = {}
  const found: Partial<Recording> = {}
  let opened = false
  let count = 0

  /** Runs early, so that a newer recording is refused for its version and not for its shape. */
  function checkHeader(key: 'format' | 'version'): void {
    const { format, version } = header
    if (key === 'format' && format !== FORMAT) throw notARecording()
    if (key === 'format' || version === FORMAT_VERSION || format !== FORMAT) return
    throw typeof version === 'number' && version > FORMAT_VERSION
      ? unreadable(
          `it is a format ${version} recording, from a newer Fedlens. This release reads format ${FORMAT_VERSION}. Update Fedlens.`,
        )
      : unreadable(`its "version" is not the number ${FORMAT_VERSION}.`)
  }

  function destinationList(list: RecordedDestination[]): JsonVisitor {
    function keep(destination: RecordedDestination): void {
      count++
      if (list.push(destination) === BATCH_SIZE) sink?.take(list.splice(0))
    }
    return {
      scalar(_key, _value, line) {
        throw unreadable(`destinations.${count} is not an object.`, line)
      },
      open(_key, isArray, line) {
        if (count >= LIMITS.servers)
          throw unreadable(`it has over ${formatCount(LIMITS.servers)} servers, which is the limit.`, line)
        return builder({ name: `destinations.${count}`, schema: RecordedDestination, isArray, line }, keep)
      },
    }
  }

  const members: JsonVisitor = {
    scalar(key, value) {
      if (key !== 'format' && key !== 'version') return
      header[key] = value
      checkHeader(key)
    },
    open(key, isArray, line) {
      const place = { name: key ?? '', isArray, line }
      if (key === 'sweep') return builder({ ...place, schema: RecordedSweep }, (sweep) => (found.sweep = sweep))
      if (key === 'notices') return builder({ ...place, schema: RecordedNotices }, (list) => (found.notices = list))
      if (key === 'network') return builder({ ...place, schema: RecordedNetwork }, (one) => (found.network = one))
      if (key !== 'destinations' || !isArray) return undefined
      if (found.destinations) throw unreadable('it has "destinations" twice.', line)
      return destinationList((found.destinations = []))
    },
  }

  const root: JsonVisitor = {
    open(_key, isArray, line) {
      if (opened && header.format === FORMAT)
        throw unreadable(
          'there is more text after the end of the recording. A file can contain only one recording.',
          line,
        )
      if (opened || isArray) throw notARecording()
      opened = true
      return members
    },
  }

  function finish(): Recording {
    checkHeader('format')
    checkHeader('version')
    const { sweep, notices = [], network, destinations } = found
    if (!sweep || !destinations) throw unreadable(`it has no "${sweep ? 'destinations' : 'sweep'}".`)
    if (count === sweep.total) return { sweep, notices, ...(network && { network }), destinations }
    throw unreadable(`its sweep had ${plural(sweep.total, 'server')}, but it lists ${formatCount(count)}.`)
  }

  return { root, finish }
}

/** For one record. The entries of a list that the format knows are records of their own. A real one has under 50. */
const MAX_VALUES = 2000
/** The entries after these are checked one by one, so that a list of nonsense is refused before it fills the memory. */
const SHORT_LIST = 100

/** A value that begins in the stream. It has no schema where the format does not know it. */
interface ValueStart {
  name: string
  schema: z.ZodType | undefined
  isArray: boolean
  line: number
}

type Done = (value: unknown) => void

/** Builds one part of a recording out of the stream, and checks it as it ends. */
function builder<Value>(place: ValueStart & { schema: z.ZodType<Value> }, keep: (value: Value) => void): JsonVisitor {
  return valueBuilder(place, (value) => keep(checked(value, place.schema, place.name, place.line)))
}

function unwrapped(schema: z.ZodType | undefined): z.ZodType | undefined {
  const isWrapper = schema instanceof z.ZodOptional || schema instanceof z.ZodNullable
  return isWrapper ? unwrapped(schema.unwrap() as z.ZodType) : schema
}

const LONE_SURROGATE = /\p{Surrogate}/u

/** A parsed string points into its chunk of the file. A copy would lose a lone surrogate, so that rare string stays. */
const keepable = (value: JsonScalar) =>
  typeof value === 'string' && !LONE_SURROGATE.test(value) ? copyOfText(value) : value

function checked<Value>(value: unknown, schema: z.ZodType<Value>, name: string, line: number): Value {
  const result = schema.safeParse(value)
  if (!result.success) throw unreadable(describeIssue(name, result.error), line)
  return result.data
}

function listBuilder({ name, line }: ValueStart, schema: z.ZodType, done: Done): JsonVisitor {
  const list: unknown[] = []
  function add(value: unknown): void {
    if (list.length >= MAX_LIST_LENGTH) throw unreadable(`${name} is not valid (${TOO_LONG}).`, line)
    list.push(list.length < SHORT_LIST ? value : checked(value, schema, `${name}.${list.length}`, line))
  }
  return {
    scalar: (_key, value) => add(keepable(value)),
    open: (_key, isArray) => valueBuilder({ name: `${name}.${list.length}`, schema, isArray, line }, add),
    close: () => done(list),
  }
}

function valueBuilder(place: ValueStart, done: Done, budget = { left: MAX_VALUES }): JsonVisitor {
  const { name, isArray, line } = place
  const schema = unwrapped(place.schema)
  if (isArray && schema instanceof z.ZodArray) return listBuilder(place, schema.element as z.ZodType, done)

  const fields = schema instanceof z.ZodObject ? (schema.shape as Record<string, z.ZodType>) : {}
  const items: unknown[] = []
  const members: Record<string, unknown> = {}
  function add(key: string | null, value: unknown): void {
    if (--budget.left < 0)
      throw unreadable(`a record has over ${formatCount(MAX_VALUES)} values, which is the limit.`, line)
    if (key === null) items.push(value)
    else if (key !== '__proto__') members[key] = value
  }
  return {
    scalar: (key, value) => add(key, keepable(value)),
    open(key, isInnerArray) {
      const inner = { name: `${name}.${key ?? ''}`, schema: fields[key ?? ''], isArray: isInnerArray, line }
      return valueBuilder(inner, (value) => add(key, value), budget)
    },
    close: () => done(isArray ? items : members),
  }
}
