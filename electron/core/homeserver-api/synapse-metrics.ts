import parsePrometheusTextFormat from 'parse-prometheus-text-format'
import { excerpt } from '../../../shared/basics/text.ts'
import { AdminError } from './admin-error.ts'
import type { HttpClient } from './http-client.ts'

/** What one of Synapse's processes reports. A list is empty where it has no such metric, or has not set it yet. */
export interface ProcessMetrics {
  oldestStagedMs: number[]
  stagedEvents: number[]
  persistedPosition: number[]
  senderPosition: number[]
}

const NAMES = {
  oldestStagedMs: 'synapse_federation_server_oldest_inbound_pdu_in_staging',
  stagedEvents: 'synapse_federation_server_number_inbound_pdu_in_staging',
  persistedPosition: 'synapse_event_persisted_position',
  senderPosition: 'synapse_event_processing_positions',
} satisfies Record<keyof ProcessMetrics, string>

/** A busy process reports megabytes, so only these lines are parsed. */
const WANTED_LINES = new RegExp(`^(?:${Object.values(NAMES).join('|')})[{ \\t].*`, 'gm')

function parse(text: string, url: URL) {
  try {
    return parsePrometheusTextFormat(`${text.match(WANTED_LINES)?.join('\n') ?? ''}\n`)
  } catch {
    throw new AdminError('bad-answer', `${url.origin} sent metrics that are not in Prometheus's text format.`)
  }
}

/** Reads one process. It sends no token. */
export async function readProcessMetrics(
  http: HttpClient,
  address: string,
  serverName: string,
): Promise<ProcessMetrics> {
  const url = new URL(address)
  const { status, body } = await http({ method: 'GET', url })
  const text = body.toString()
  if (status !== 200 || !/^synapse_/m.test(text))
    throw new AdminError(
      'bad-answer',
      `${url.origin}${url.pathname} ${status === 200 ? 'has no metrics of Synapse' : `answered ${status}`}. ` +
        'Synapse needs "enable_metrics: true", and a metrics listener on each process.',
    )

  const samples = parse(text, url).flatMap(({ name, metrics }) => metrics.map((sample) => ({ name, ...sample })))
  const own = samples.filter(
    ({ labels }) => (labels?.server_name ?? serverName).toLowerCase() === serverName.toLowerCase(),
  )
  const other = own.length === 0 && samples[0]?.labels?.server_name
  if (other)
    throw new AdminError('bad-answer', `${url.origin} has the metrics of another homeserver, ${excerpt(other, 80)}.`)

  const valuesOf = (metric: keyof ProcessMetrics) =>
    own
      .filter(
        ({ name, labels }) => name === NAMES[metric] && (labels?.name ?? 'federation_sender') === 'federation_sender',
      )
      .map(({ value }) => Number(value))
      .filter(Number.isFinite)
  return {
    oldestStagedMs: valuesOf('oldestStagedMs'),
    stagedEvents: valuesOf('stagedEvents'),
    persistedPosition: valuesOf('persistedPosition'),
    senderPosition: valuesOf('senderPosition'),
  }
}
