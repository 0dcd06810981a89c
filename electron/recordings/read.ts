import { z } from 'zod'
import { formatCount, plural } from '../../shared/text.ts'
import { concat, limited, peek } from '../imports/chunks.ts'
import { decode } from '../imports/decode.ts'
import type { Scalar } from '../imports/json/tokens.ts'
import { walkJson, type Visitor } from '../imports/json/walk.ts'
import { LIMITS, MB, unreadable } from '../imports/limits.ts'
import { recognise } from '../imports/recognise.ts'
import { unpack } from '../imports/unpack.ts'
import { FORMAT, FORMAT_VERSION, RecordedDestination, RecordedSweep, type Recording } from './format.ts'
import { builder, type Opening } from './value-builder.ts'

const RECOGNITION_LENGTH = 128 * 1024
const Notices = z.array(z.string())

const foreign = () => unreadable(`it is not a Fedlens recording, which is a JSON object with "format": "${FORMAT}".`)

/** Reads a recording whole, or throws an error that names the cause. It streams, and checks each part as it ends. */
export async function readRecording(bytes: AsyncIterable<Uint8Array>): Promise<Recording> {
  const onNotice = (): never => {
    throw unreadable('its gzip is cut short.')
  }
  const onGuess = (): never => {
    throw unreadable('it is not in UTF-8 or UTF-16, so its text could be misread. Export it again.')
  }
  const { head, rest } = await peek(decode(unpack(bytes, onNotice), onGuess), RECOGNITION_LENGTH)
  const { kind, start } = recognise(head.join(''))
  if (start.trim() === '') throw unreadable('it is empty.')
  if (kind !== 'recording' && kind !== 'json') throw foreign()

  const tooLarge = () => unreadable(`it is too large: the limit for a recording is ${LIMITS.jsonBytes / MB} MB.`)
  const { root, finish } = collector()
  await walkJson(limited(concat(start, rest), LIMITS.jsonBytes, tooLarge), root, false)
  return finish()
}

function collector(): { root: Visitor; finish: () => Recording } {
  const marks: { format?: Scalar; version?: Scalar } = {}
  const found: Partial<Recording> = {}
  let opened = false

  /** As soon as it is known, so that a newer recording is refused for being newer, and not for its shape. */
  function checkMark(key: 'format' | 'version'): void {
    const { format, version } = marks
    if (key === 'format' && format !== FORMAT) throw foreign()
    if (key === 'format' || version === FORMAT_VERSION || format !== FORMAT) return
    throw typeof version === 'number' && version > FORMAT_VERSION
      ? unreadable(
          `it is a format ${version} recording, from a newer Fedlens. This one reads format ${FORMAT_VERSION}: update it.`,
        )
      : unreadable(`its "version" is not ${FORMAT_VERSION}.`)
  }

  function part<Value>(name: string, schema: z.ZodType<Value>, at: Opening, keep: (value: Value) => void): Visitor {
    return builder(at, (value) => {
      const { data, error } = schema.safeParse(value)
      const [issue] = error?.issues ?? []
      if (!issue) return keep(data as Value)
      throw unreadable(`${[name, ...issue.path].join('.')} is not valid (${issue.message}).`, at.line)
    })
  }

  function destinationList(list: RecordedDestination[]): Visitor {
    return {
      scalar(_key, _value, line) {
        throw unreadable(`destinations.${list.length} is not an object.`, line)
      },
      open(_key, isArray, line) {
        if (list.length >= LIMITS.servers)
          throw unreadable(`it has over ${formatCount(LIMITS.servers)} servers, which is the limit.`, line)
        return part(`destinations.${list.length}`, RecordedDestination, { isArray, line }, (one) => list.push(one))
      },
    }
  }

  const members: Visitor = {
    scalar(key, value) {
      if (key !== 'format' && key !== 'version') return
      marks[key] = value
      checkMark(key)
    },
    open(key, isArray, line) {
      if (key === 'sweep') return part(key, RecordedSweep, { isArray, line }, (sweep) => (found.sweep = sweep))
      if (key === 'notices') return part(key, Notices, { isArray, line }, (notices) => (found.notices = notices))
      return key === 'destinations' && isArray ? destinationList((found.destinations = [])) : undefined
    },
  }

  const root: Visitor = {
    open(_key, isArray, line) {
      if (opened && marks.format === FORMAT)
        throw unreadable('more follows the end of the recording. A file holds one.', line)
      if (opened || isArray) throw foreign()
      opened = true
      return members
    },
  }

  function finish(): Recording {
    checkMark('format')
    checkMark('version')
    const { sweep, notices = [], destinations } = found
    if (!sweep || !destinations) throw unreadable(`it has no "${sweep ? 'destinations' : 'sweep'}".`)
    if (destinations.length === sweep.total) return { sweep, notices, destinations }
    throw unreadable(
      `its sweep had ${plural(sweep.total, 'server')}, but it lists ${formatCount(destinations.length)}.`,
    )
  }

  return { root, finish }
}
