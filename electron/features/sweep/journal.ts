import type { Clock } from '../../../shared/basics/clock.ts'
import { plural } from '../../../shared/basics/text.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { SweepNetwork } from '../../../shared/sweep/network.ts'
import type { SweepReport } from '../../../shared/sweep/sweep.ts'
import { WHY_UNCONFIRMED } from '../local-network/attributor.ts'
import { describeProblem, type LocalProblem } from '../local-network/problems.ts'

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

  /** One message for each kind of problem, however many servers met it. */
  problemFound(problem: LocalProblem): void {
    const { findings } = this.#network
    if (findings.some(({ code }) => code === problem.code)) return
    findings.push({ code: problem.code, message: describeProblem(problem) })
    this.#onChange()
  }

  paused(problem: LocalProblem | null, agoMs = 0): void {
    const [now, last] = [this.#clock.now(), this.#network.pauses.at(-1)]
    if (last?.to === null) last.to = now
    if (problem)
      this.#network.pauses.push({ from: now - agoMs, to: null, code: problem.code, message: describeProblem(problem) })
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
        `${plural(this.#unconfirmed, 'failure is', 'failures are')} unconfirmed: ${WHY_UNCONFIRMED}.`,
      this.#bySystemTrust > 0 &&
        `${plural(this.#bySystemTrust, 'certificate')} passed only by the system's trust store, which other servers may not share.`,
    ]
    return notices.filter((notice) => notice !== false)
  }
}
