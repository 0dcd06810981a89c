import type { Clock } from '../../../shared/basics/clock.ts'
import { plural } from '../../../shared/basics/text.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { SweepNetwork } from '../../../shared/sweeps/network.ts'
import type { SweepReport } from '../../../shared/sweeps/sweep.ts'
import { sentenceOf, type Trouble } from '../../diagnosis/local/troubles.ts'
import { UNCONFIRMED } from '../../diagnosis/local/unconfirmed.ts'

/** Writes down how this computer's own network fares during a sweep. */
export class Journal {
  readonly #network: SweepNetwork
  readonly #clock: Clock
  readonly #onChange: () => void
  #unconfirmed = 0
  #bySystemTrust = 0

  /** A resumed sweep keeps its pace and pauses, but what was wrong then need not be now. */
  constructor(report: SweepReport, clock: Clock, onChange: () => void) {
    const { network, notices } = report
    report.notices = notices.filter((notice) => !network.findings.some(({ message }) => message === notice))
    this.#network = Object.assign(network, { findings: [] })
    this.#clock = clock
    this.#onChange = onChange
  }

  started(): void {
    const [now, last] = [this.#clock.now(), this.#network.pace.at(-1)]
    const seconds = last ? Math.floor((now - last.at) / SECOND_MS) : 0
    if (last && seconds <= 0) last.starts++
    else this.#network.pace.push({ at: last ? last.at + seconds * SECOND_MS : now, starts: 1 })
  }

  /** One sentence for each kind of trouble, however many servers met it. */
  troubled(trouble: Trouble): void {
    const { findings } = this.#network
    if (findings.some(({ code }) => code === trouble.code)) return
    findings.push({ code: trouble.code, message: sentenceOf(trouble) })
    this.#onChange()
  }

  paused(trouble: Trouble | null, agoMs = 0): void {
    const [now, last] = [this.#clock.now(), this.#network.pauses.at(-1)]
    if (last?.to === null) last.to = now
    if (trouble)
      this.#network.pauses.push({ from: now - agoMs, to: null, code: trouble.code, message: sentenceOf(trouble) })
    this.#onChange()
  }

  settled({ isUnconfirmed, isBySystemTrust }: { isUnconfirmed: boolean; isBySystemTrust: boolean }): void {
    this.#unconfirmed += Number(isUnconfirmed)
    this.#bySystemTrust += Number(isBySystemTrust)
  }

  /** Ends any pause, and returns what the sweep's notices are to say. */
  close(): string[] {
    this.paused(null)
    const notices = [
      ...this.#network.findings.map(({ message }) => message),
      this.#unconfirmed > 0 &&
        `${plural(this.#unconfirmed, 'failure is', 'failures are')} unconfirmed: ${UNCONFIRMED}.`,
      this.#bySystemTrust > 0 &&
        `${plural(this.#bySystemTrust, 'certificate')} passed only by the system's trust store, which other servers may not share.`,
    ]
    return notices.filter((notice) => notice !== false)
  }
}
