import { formatCount, plural } from '../../../shared/basics/text.ts'
import type { Scalar, Visitor } from '../../core/files/json-walk.ts'
import { LIMITS, unreadable } from '../../core/files/limits.ts'
import {
  FORMAT,
  FORMAT_VERSION,
  RecordedDestination,
  RecordedNetwork,
  RecordedNotices,
  RecordedSweep,
  type Recording,
} from './format.ts'
import { builder } from './value-builder.ts'

/** Takes destinations off the reader's hands, in order, before it is known whether the rest of the file is sound. */
export interface Drain {
  take(destinations: RecordedDestination[]): void
  /** Reading waits for this between pieces of text. */
  ready(): Promise<void>
}

/** Few enough to store in a few milliseconds. */
export const DRAINED_AT_ONCE = 200

export const foreign = () =>
  unreadable(`it is not a Fedlens recording, which is a JSON object with "format": "${FORMAT}".`)

/** Gathers a recording from a stream of JSON, and checks each part as it ends. */
export function collector(drain?: Drain): { root: Visitor; finish: () => Recording } {
  const marks: { format?: Scalar; version?: Scalar } = {}
  const found: Partial<Recording> = {}
  let opened = false
  let count = 0

  /** As soon as it is known, so that a newer recording is refused for being newer, and not for its shape. */
  function checkMark(key: 'format' | 'version'): void {
    const { format, version } = marks
    if (key === 'format' && format !== FORMAT) throw foreign()
    if (key === 'format' || version === FORMAT_VERSION || format !== FORMAT) return
    throw typeof version === 'number' && version > FORMAT_VERSION
      ? unreadable(
          `it is a format ${version} recording, from a newer Fedlens. This one reads format ${FORMAT_VERSION}: update it.`,
        )
      : unreadable(`its "version" is not the number ${FORMAT_VERSION}.`)
  }

  function destinationList(list: RecordedDestination[]): Visitor {
    function keep(destination: RecordedDestination): void {
      count++
      if (list.push(destination) === DRAINED_AT_ONCE) drain?.take(list.splice(0))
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

  const members: Visitor = {
    scalar(key, value) {
      if (key !== 'format' && key !== 'version') return
      marks[key] = value
      checkMark(key)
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
    const { sweep, notices = [], network, destinations } = found
    if (!sweep || !destinations) throw unreadable(`it has no "${sweep ? 'destinations' : 'sweep'}".`)
    if (count === sweep.total) return { sweep, notices, ...(network && { network }), destinations }
    throw unreadable(`its sweep had ${plural(sweep.total, 'server')}, but it lists ${formatCount(count)}.`)
  }

  return { root, finish }
}
