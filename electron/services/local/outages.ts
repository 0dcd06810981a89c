import { isFirm, troubleOf, type Hearing } from '../../diagnosis/local/hearing.ts'
import type { Evidence } from '../../diagnosis/local/claim.ts'
import type { Trouble } from '../../diagnosis/local/troubles.ts'
import { scopeOf, type Way } from '../../diagnosis/local/ways.ts'

/** Whether nothing gets through just now, and why. */
export class Outages {
  readonly #evidence: Evidence
  readonly #onChange: (trouble: Trouble | null) => void
  /** `blind` is one with no witness, which only a server's answer can end. */
  readonly #troubles = new Map<Way | 'blind', Trouble>()
  readonly #doubtful = new Map<Way | 'blind', Trouble>()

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
    const isDown = isVital && heard.kind === 'failed' && (!heard.isPartial || way === 'names')
    if (isDown && isFirm(heard.failed)) this.set(way, troubleOf(way, heard))
    else if (isDown) this.#doubtful.set(way, troubleOf(way, heard))
    else if (heard.kind !== 'void' || !witnesses.has(way)) this.set(way, null)
  }

  /** A lone witness's failure is an outage once another server has failed as it did. */
  confirm(): void {
    for (const [way, trouble] of this.#doubtful) this.set(way, trouble)
  }

  set(way: Way | 'blind', trouble: Trouble | null): void {
    const wasOut = this.isOut
    this.#doubtful.delete(way)
    if (trouble) this.#troubles.set(way, trouble)
    else this.#troubles.delete(way)
    if (wasOut !== this.isOut) this.#onChange(trouble)
  }
}
