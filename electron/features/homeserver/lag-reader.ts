import { isInboundLagging, MAX_SENDER_DELAY_MS, type LagSample } from '../../../shared/homeserver/lag.ts'
import { readProcessMetrics, type ProcessMetrics } from '../../core/homeserver-api/synapse-metrics.ts'
import { lagStore } from '../../core/store/lag.ts'
import type { AdminSession } from './session.ts'

/** Synapse does not wake the sender for an event that it rejects, so a healthy one may trail by a few. */
const MAX_IDLE_LAG_EVENTS = 2

const greatest = (values: number[]) => (values.length > 0 ? Math.max(...values) : null)

/** A homeserver that has no ID is not stored, and neither are its samples. */
type MetricsSource = Pick<AdminSession, 'context' | 'connection' | 'serverName'> & { id: number | null }

/** Reads Synapse's own metrics at each interval, and stores what they show. It needs no token. */
export class LagReader {
  sample: LagSample | null = null
  /** Null where no metric has shown it. */
  isInboundLagging: boolean | null = null
  /** How many events have waited too long for the sender. It stays as it is while the sender reports nothing. */
  overdueEvents = 0
  /** Why a URL cannot be read, and since when. */
  problem: { text: string; since: number } | null = null
  readonly #source: MetricsSource
  readonly #intervalMs: number
  readonly #senderUrls = new Set<string>()
  #urls: readonly string[] = []
  /** Those that showed the present inbound lag. */
  #laggingUrls: string[] = []
  #hasRead = false
  /** The last position that is overdue, and all since. */
  #persisted: { at: number; position: number }[] = []
  #cancelTimer: (() => void) | null = null

  constructor(source: MetricsSource, intervalMs: number) {
    this.#source = source
    this.#intervalMs = intervalMs
  }

  get urls(): readonly string[] {
    return this.#urls
  }

  /** Starts afresh with these, and resolves after the first reading. With none, it stops. */
  follow(urls: readonly string[]): Promise<void> {
    this.#urls = [...urls]
    this.sample = this.isInboundLagging = this.problem = null
    this.overdueEvents = 0
    this.#laggingUrls = this.#laggingUrls.filter((url) => urls.includes(url))
    return this.read()
  }

  async read(): Promise<void> {
    const { context, id } = this.#source
    const urls = this.#urls
    this.#cancelTimer?.()
    if (urls.length === 0) return
    const results = await Promise.all(urls.map((url) => this.#readOne(url)))
    if (urls !== this.#urls) return

    const at = context.clock.now()
    const problems = results.filter((result) => typeof result === 'string')
    this.problem = problems.length > 0 ? { text: problems.join(' '), since: this.problem?.since ?? at } : null
    const read = results.filter((result) => typeof result !== 'string')
    this.sample = read.length > 0 ? this.#sampleOf(read, at) : null
    this.#judgeInbound(new Map(urls.map((url, index) => [url, results[index]])))
    // A mistyped URL should not wait for the watch's alert.
    if (this.problem && !this.#hasRead) context.warn(`Cannot read Synapse's metrics. ${this.problem.text}`)
    this.#hasRead = true
    this.#cancelTimer?.()
    this.#cancelTimer = context.clock.after(this.#intervalMs, () => void this.read())
    if (id === null) return
    try {
      if (this.sample) context.use(lagStore).add(id, this.sample)
    } catch {
      // The monitor's own writes fail too, and it reports that.
    }
    context.events.emit('homeservers.changed', { id })
  }

  /** Gives the reason in place of a failure. */
  async #readOne(url: string): Promise<ProcessMetrics | string> {
    const { context, connection, serverName } = this.#source
    try {
      const metrics = await readProcessMetrics(connection.httpWithoutPauses, url, serverName)
      if (metrics.senderPosition.length > 0) this.#senderUrls.add(url)
      return metrics
    } catch (error) {
      const role = this.#senderUrls.has(url) ? ' That process is a federation sender, which may be down.' : ''
      return context.explain(error).message + role
    }
  }

  /** A lag ends only on the word of a process that showed it. */
  #judgeInbound(results: Map<string, ProcessMetrics | string | undefined>): void {
    const wasLagging = this.#laggingUrls.length > 0
    function isLaggingAt(url: string): boolean | null {
      const result = results.get(url)
      return typeof result === 'object' ? isInboundLagging(greatest(result.oldestStagedMs), wasLagging) : null
    }
    const lagging = [...results.keys()].filter(isLaggingAt)
    const isKnown =
      lagging.length > 0 || (wasLagging ? this.#laggingUrls : this.#urls).some((url) => isLaggingAt(url) === false)
    this.isInboundLagging = isKnown ? lagging.length > 0 : null
    if (isKnown) this.#laggingUrls = lagging
    else if (this.sample) this.sample.inboundLagMs = this.sample.stagedEvents = null
  }

  #sampleOf(processes: readonly ProcessMetrics[], at: number): LagSample {
    const all = (metric: keyof ProcessMetrics) => processes.flatMap((one) => one[metric])
    const persisted = greatest(all('persistedPosition'))
    const sender = all('senderPosition').length > 0 ? Math.min(...all('senderPosition')) : null
    if (persisted !== null) this.#noteOverdue(persisted, sender, at)
    return {
      at,
      inboundLagMs: greatest(all('oldestStagedMs')),
      stagedEvents: greatest(all('stagedEvents')),
      senderLagEvents: persisted === null || sender === null ? null : Math.max(0, persisted - sender),
    }
  }

  #noteOverdue(position: number, sender: number | null, at: number): void {
    const known = [...this.#persisted.filter((one) => one.at < at), { at, position }]
    const overdue = known.findLast((one) => at - one.at >= MAX_SENDER_DELAY_MS)
    this.#persisted = known.filter((one) => one.at >= (overdue?.at ?? 0))
    if (sender === null) return
    const events = overdue ? overdue.position - sender : 0
    this.overdueEvents = events > MAX_IDLE_LAG_EVENTS ? events : 0
  }
}
