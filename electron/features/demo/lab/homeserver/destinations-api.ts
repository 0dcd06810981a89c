import { Hono } from 'hono'
import type { DestinationRow, MemoryStore } from '../../../../core/sender/memory-store.ts'
import type { FederationSender } from '../../../../core/sender/sender.ts'
import { matrixError } from './matrix-error.ts'
import { compare, direction, oneOf, page } from './query.ts'

const COLUMNS = [
  'destination',
  'retry_last_ts',
  'retry_interval',
  'failure_ts',
  'last_successful_stream_ordering',
] as const

function timings(destination: string, { schedule, position }: Readonly<DestinationRow>) {
  return {
    destination,
    retry_last_ts: schedule ? schedule.nextAttemptAt - schedule.intervalMs : 0,
    retry_interval: schedule?.intervalMs ?? 0,
    failure_ts: schedule?.failingSince ?? null,
    last_successful_stream_ordering: position,
  }
}

/** `/_synapse/admin/v1/federation/destinations`, read straight from the sender's store. */
export function destinationsApi(store: MemoryStore, sender: FederationSender) {
  function rowOf(destination: string): Readonly<DestinationRow> {
    const row = store.rows.get(destination)
    if (!row) throw matrixError(404, 'M_NOT_FOUND', 'Unknown destination')
    return row
  }

  return new Hono()
    .get('/', ({ req, json }) => {
      const part = req.query('destination')?.toLowerCase() ?? ''
      const column = oneOf(req, 'order_by', COLUMNS)
      const sign = direction(req)
      const all = Array.from(store.rows, ([destination, row]) => timings(destination, row))
        .filter(({ destination }) => destination.toLowerCase().includes(part))
        .sort((a, b) => sign * compare(a[column], b[column]) || compare(a.destination, b.destination))
      const { rows, next } = page(req, all)
      return json({ destinations: rows, total: all.length, next_token: next?.toString() })
    })
    .get('/:name', ({ req, json }) => json(timings(req.param('name'), rowOf(req.param('name')))))
    .get('/:name/rooms', ({ req, json }) => {
      const newest = [...rowOf(req.param('name')).rooms.values()]
      const sign = direction(req)
      const all = newest
        .sort((a, b) => sign * compare(a.roomId, b.roomId))
        .map((pdu) => ({ room_id: pdu.roomId, stream_ordering: pdu.streamOrdering }))
      const { rows, next } = page(req, all)
      return json({ rooms: rows, total: all.length, next_token: next?.toString() })
    })
    .post('/:name/reset_connection', ({ req, json }) => {
      if (!rowOf(req.param('name')).schedule) {
        throw matrixError(400, 'M_UNKNOWN', 'The retry timing does not need to be reset for this destination.')
      }
      sender.notifyServerUp(req.param('name'))
      return json({})
    })
}
