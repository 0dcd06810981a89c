import type { Doubt, Symptom } from './doubts.ts'
import type { Suspicion } from './suspicion.ts'
import { TROUBLES, type Trouble } from './troubles.ts'
import { ownerOf, scopeOf, type Way } from './ways.ts'

/** Something that unrelated servers have no reason to share. */
interface Mark {
  key: string
  trouble: Trouble
  /** It points to this network even while other servers answer. A parked domain's certificate does not. */
  isTelling: boolean
}

/** Unrelated servers that make a pattern: while others answer, while none does, and of failures as common as silence. */
const ENOUGH = { besideAnswers: 5, withoutAnswers: 3, commonplace: 10 }
/** Many real servers wrongly show Cloudflare's origin certificates, or those of Let's Encrypt's staging service. */
const WIDESPREAD_ISSUER = /origin|staging/i

function marksOf({ symptom, failure: { cause, ending, shown }, place }: Doubt): Mark[] {
  if (ending === 'dns-refused') return [{ key: ending, trouble: TROUBLES.refusesNames(), isTelling: true }]
  if (!shown || !place || symptom !== 'certificate') return []
  const trouble = TROUBLES.intercepted(shown)
  const isTelling = cause !== 'tls.wrong-name' && !WIDESPREAD_ISSUER.test(shown.issuer)
  const certificate = { key: shown.sha256, trouble, isTelling: isTelling && cause !== 'tls.incomplete-chain' }
  if (cause === 'tls.self-signed' || !shown.isForTheName) return [certificate]
  // A box that opens TLS makes each name a certificate of its own.
  return [certificate, { key: shown.issuerId, trouble, isTelling: isTelling && cause === 'tls.untrusted' }]
}

/** What the failures of one sweep have in common. */
export class Patterns {
  readonly #owners = new Map<string, Set<string>>()
  readonly #symptoms = new Map<string, Map<Symptom, number>>()
  readonly #interceptors = new Map<ReturnType<typeof scopeOf>, Trouble>()
  readonly isLongList: boolean

  constructor(isLongList: boolean) {
    this.isLongList = isLongList
  }

  /** Returns whether a mark has just become a pattern. */
  add({ host, doubts, isHinted }: Suspicion): boolean {
    const owner = ownerOf(host)
    const count = (key: string) => {
      const owners = this.#owners.get(key) ?? new Set()
      const isNew = owners.size < ENOUGH.commonplace && !owners.has(owner)
      if (isNew) this.#owners.set(key, owners.add(owner))
      return isNew && Object.values(ENOUGH).includes(owners.size)
    }
    // One that others fail to reach too, and that is silent on every port, is no sign of a blocked one.
    const isPlainlyDead = isHinted && doubts.every(({ symptom }) => symptom === 'silence')
    for (const { way, symptom } of doubts) {
      for (const key of new Set([way, scopeOf(way), 'all'])) {
        if (key !== way || !isPlainlyDead) count(key)
        const symptoms = this.#symptoms.get(key) ?? new Map<Symptom, number>()
        this.#symptoms.set(key, symptoms.set(symptom, (symptoms.get(symptom) ?? 0) + 1))
      }
    }
    const isNewPattern = doubts.flatMap((doubt) => this.#marksOf(doubt)).filter(({ key }) => count(key)).length > 0
    for (const doubt of doubts) {
      const trouble = doubt.symptom === 'certificate' && this.markedBy(doubt, false)
      if (trouble) this.#interceptors.set(scopeOf(doubt.way), trouble)
    }
    return isNewPattern
  }

  /** What has answered in the place of unrelated servers within a way's scope, supposing that it has no witness. */
  interceptorOn(way: Way): Trouble | null {
    return this.#interceptors.get(scopeOf(way)) ?? null
  }

  /** Whether later failures could yet make a pattern of this one. */
  mayGrow(doubt: Doubt): boolean {
    return this.#marksOf(doubt).some(({ isTelling }) => isTelling)
  }

  /** The trouble that a shared certificate, issuer, address or refusal points to. */
  markedBy(doubt: Doubt, hasWitness: boolean): Trouble | null {
    const least = hasWitness ? ENOUGH.besideAnswers : ENOUGH.withoutAnswers
    const isPattern = ({ key, isTelling }: Mark) => (isTelling || !hasWitness) && this.#sharing(key) >= least
    return this.#marksOf(doubt).find(isPattern)?.trouble ?? null
  }

  /** How servers fail on a way, within a scope or at all, commonest first. Empty unless many unrelated ones do. */
  symptomsOn(key: Way | ReturnType<typeof scopeOf> | 'all'): Symptom[] {
    if (!this.isLongList || this.#sharing(key) < ENOUGH.commonplace) return []
    return [...(this.#symptoms.get(key) ?? [])].sort(([, a], [, b]) => b - a).map(([symptom]) => symptom)
  }

  #marksOf(doubt: Doubt): Mark[] {
    const { symptom, place, name } = doubt
    // In a short list, that is more likely a test network whose private addresses were not allowed.
    if (symptom !== 'private' || !place || place.address === name || !this.isLongList) return marksOf(doubt)
    return [{ key: place.address, trouble: TROUBLES.oneAddress(place.address), isTelling: true }]
  }

  #sharing(key: string): number {
    return this.#owners.get(key)?.size ?? 0
  }
}
