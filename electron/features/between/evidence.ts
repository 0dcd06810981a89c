import { excerpt } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import { BLANK_LINE, type Evidence } from '../../../shared/findings/evidence.ts'
import type { EndpointResponse } from '../../core/homeserver-api/viewpoint/client-endpoint.ts'
import { queryAnswerOf, type OutboundQuery } from '../../core/homeserver-api/viewpoint/outbound-answer.ts'
import { errorTextIn } from '../../core/probe/software.ts'
import type { Direction } from './direction.ts'
import type { ObservedServer } from './observations.ts'

export const describeResponse = (response: EndpointResponse) =>
  `${response.status} ${excerpt(errorTextIn(response.json), 240)}`.trim()

const exchange = (request: string, answer: string, note?: string): Evidence => ({
  kind: 'exchange',
  request,
  answer,
  note,
})

const quoteResponse = (request: string, response: EndpointResponse | null) =>
  response ? [exchange(request, describeResponse(response), formatDuration(response.tookMs))] : []

const QUERY_NAMES = { 'room-directory': 'Room directory query', 'device-keys': 'Device key query' }

export function describeQueryAnswer(query: OutboundQuery, software: string | null): string {
  const { outcome, error, hasTimedOut } = queryAnswerOf(query, software)
  if (error) return error
  if (hasTimedOut) return 'timed out'
  if (outcome === 'unexplained') return 'failed, with no error message'
  return query.response ? describeResponse(query.response) : 'no response'
}

const quoteQueries = ({ viewpoint: { queries = [], software } }: ObservedServer) =>
  queries.map((query) =>
    exchange(
      `${QUERY_NAMES[query.request]} on ${query.destination}`,
      describeQueryAnswer(query, software),
      formatDuration(query.tookMs),
    ),
  )

function quoteKeyFetch({ viewpoint: { keyFetch } }: ObservedServer, other: string): Evidence[] {
  if (!keyFetch) return []
  const result = keyFetch.cached.length > 0 ? 'has the keys, perhaps from an earlier fetch' : 'has no keys'
  return [exchange(`Key fetch from ${other}`, result, formatDuration(keyFetch.tookMs))]
}

function quoteReason({ records }: ObservedServer): Evidence[] {
  if (!records?.reason) return []
  const { byName, byAddress } = records.reason
  const reason = exchange('Device key query, for the error message', byName ?? 'no error message')
  if (!byAddress) return [reason]
  const again = `The same query to ${byAddress.address}, where a TLS error means that the connection works`
  return [reason, exchange(again, byAddress.error ?? 'no error message')]
}

/** Every request to the sender about the receiver, with its response. */
export function quoteDirection({ from, to }: Direction): Evidence[] {
  const { profile, alias } = from.viewpoint
  const response = [
    ...quoteResponse(`Profile lookup on ${to.name}`, profile),
    ...quoteResponse(`Alias lookup on ${to.name}`, alias),
    ...quoteQueries(from),
    ...quoteKeyFetch(from, to.name),
    ...quoteReason(from),
  ]
  return response.length > 0 ? [{ kind: 'text', text: `${from.name}:` }, ...response] : []
}

/** The reverse direction is quoted too, unless it works. */
export function quoteBoth(direction: Direction, reverse: Direction): Evidence[] {
  const [first, second] = [quoteDirection(direction), reverse.outcome === 'reached' ? [] : quoteDirection(reverse)]
  return first.length > 0 && second.length > 0 ? [...first, BLANK_LINE, ...second] : [...first, ...second]
}

export function quoteKeys(source: string, keys: readonly { id: string; key: string }[]): Evidence | null {
  return keys.length > 0 ? { kind: 'keys', source, keys: keys.map(({ id, key }) => ({ id, key })) } : null
}
