import { troubleOf, type Hearing } from '../../diagnosis/local/hearing.ts'
import type { Evidence } from '../../diagnosis/local/claim.ts'
import type { Trouble } from '../../diagnosis/local/troubles.ts'
import { scopeOf, type Way } from '../../diagnosis/local/ways.ts'

/** Whether nothing gets through just now, and why. */
export class Outages {
  readonly #evidence: Evidence
  readonly #onChange: (trouble: Trouble | null) => void
  /** `blind` is one with no witness, which only a server's answer can end. */
  readonly #troubles = new Map<Way | 'blind', Trouble>()

  constructor(evidence: Evidence, onChange: (trouble: Trouble | null) => void) {
    this.#evidence = evidence
    this.#onChange = onChange
  }

  get isOut(): boolean {
    return this.#troubles.size > 0
  }

  get blindness(): Trouble | undefined {
    return this.#troubles.get('blind')
  }

  /** Those whose witnesses will tell when it is over. */
  get ways(): Way[] {
    return [...this.#troubles.keys()].filter((way) => way !== 'blind')
  }

  /** One blocked port stops nothing else, but everything needs the resolver. */
  hear({ way, heard, askedAt }: Hearing): void {
    const { hearings, witnesses } = this.#evidence
    const isOutdated = hearings.findLast((other) => other.way === way && other.heard !== null)?.askedAt !== askedAt
    if (!heard || isOutdated) return
    const isVital = way === 'names' || scopeOf(way) === witnesses.mainScope
    if (isVital && heard.kind === 'failed' && (!heard.isPartial || way === 'names'))
      this.set(way, troubleOf(way, heard))
    else if (heard.kind !== 'void' || !witnesses.has(way)) this.set(way, null)
  }

  set(way: Way | 'blind', trouble: Trouble | null): void {
    const wasOut = this.isOut
    if (trouble) this.#troubles.set(way, trouble)
    else this.#troubles.delete(way)
    if (wasOut !== this.isOut) this.#onChange(trouble)
  }
}
