// What the failures of unrelated servers have in common. They have no reason to fail alike, unless this computer's network is the cause.
import type { AttemptFailures, FailureSymptom, UnconfirmedFailure } from './failures.ts'
import { ownerOf, scopeOf, type NetworkPath, type PathScope } from './paths.ts'
import { LOCAL_PROBLEMS, type LocalProblem } from './problems.ts'

/** A certificate, an issuer, an address or a DNS refusal. */
interface SharedAnswer {
  key: string
  problem: LocalProblem
  /** It points to this network even while other servers answer. A parked domain's certificate does not. */
  isStrong: boolean
}

type FailureGroup = NetworkPath | PathScope | 'all'

/** How many unrelated servers must share an answer, with and without a control server, or a mere symptom such as a timeout. */
const MIN_OWNERS = { withControl: 5, withoutControl: 3, symptom: 10 }
/** Many real servers wrongly show Cloudflare's origin certificates, or those of Let's Encrypt's staging service. */
const WIDESPREAD_ISSUER = /origin|staging/i

function answersIn(failed: UnconfirmedFailure, isLongList: boolean): SharedAnswer[] {
  const { symptom, endpoint, name } = failed
  const { cause, ending, refusedCertificate: shown } = failed.failure
  // In a short list, this is more likely a test network whose private addresses were not allowed.
  if (symptom === 'private-address' && endpoint && endpoint.address !== name && isLongList)
    return [{ key: endpoint.address, problem: LOCAL_PROBLEMS.sameAddress(endpoint.address), isStrong: true }]
  if (ending === 'dns-refused') return [{ key: ending, problem: LOCAL_PROBLEMS.namesRefused(), isStrong: true }]
  if (!shown || !endpoint || symptom !== 'bad-certificate') return []

  const problem = LOCAL_PROBLEMS.intercepted(shown)
  const isUnusual = cause !== 'tls.wrong-name' && !WIDESPREAD_ISSUER.test(shown.issuer)
  const certificate = { key: shown.sha256, problem, isStrong: isUnusual && cause !== 'tls.incomplete-chain' }
  if (cause === 'tls.self-signed' || !shown.isForTheName) return [certificate]
  // A device that intercepts TLS issues a certificate for each name.
  return [certificate, { key: shown.issuerId, problem, isStrong: isUnusual && cause === 'tls.untrusted' }]
}

export class FailurePatterns {
  readonly #isLongList: boolean
  /** By a shared answer's key, or by a group of failures. */
  readonly #owners = new Map<string, Set<string>>()
  readonly #symptoms = new Map<FailureGroup, Map<FailureSymptom, number>>()
  readonly #interceptors = new Map<PathScope, LocalProblem>()

  constructor(isLongList: boolean) {
    this.#isLongList = isLongList
  }

  /** Returns whether an answer has just been shared by enough servers to matter. */
  add({ host, unconfirmed, isHinted }: AttemptFailures): boolean {
    const owner = ownerOf(host)
    // A server that has failed before, and times out on every port, is no sign of a blocked port.
    const isPlainlyDead = isHinted && unconfirmed.every(({ symptom }) => symptom === 'timeout')
    for (const { path, symptom } of unconfirmed) {
      for (const group of new Set<FailureGroup>([path, scopeOf(path), 'all'])) {
        if (group !== path || !isPlainlyDead) this.#addOwner(group, owner)
        const symptoms = this.#symptoms.get(group) ?? new Map<FailureSymptom, number>()
        this.#symptoms.set(group, symptoms.set(symptom, (symptoms.get(symptom) ?? 0) + 1))
      }
    }
    let isNewPattern = false
    for (const { key } of unconfirmed.flatMap((failed) => answersIn(failed, this.#isLongList))) {
      if (this.#addOwner(key, owner)) isNewPattern = true
    }
    for (const failed of unconfirmed) {
      const problem = failed.symptom === 'bad-certificate' && this.sharedAnswer(failed, false)
      if (problem) this.#interceptors.set(scopeOf(failed.path), problem)
    }
    return isNewPattern
  }

  /** The problem that a failure points to, if enough unrelated servers got the same answer. */
  sharedAnswer(failed: UnconfirmedFailure, hasControl: boolean): LocalProblem | null {
    const isPattern = ({ key, isStrong }: SharedAnswer) =>
      hasControl
        ? isStrong && this.#ownerCount(key) >= MIN_OWNERS.withControl
        : this.#ownerCount(key) >= MIN_OWNERS.withoutControl
    return answersIn(failed, this.#isLongList).find(isPattern)?.problem ?? null
  }

  /** Whether later failures could still make this one a shared answer. */
  mayBecomeShared(failed: UnconfirmedFailure): boolean {
    return answersIn(failed, this.#isLongList).some(({ isStrong }) => isStrong)
  }

  /** The device that has answered instead of unrelated servers in a scope, supposing that it has no control server. */
  interceptorIn(scope: PathScope): LocalProblem | null {
    return this.#interceptors.get(scope) ?? null
  }

  /** How servers fail in a group, the most common first. Empty unless many unrelated servers of a long list do. */
  commonSymptoms(group: FailureGroup): FailureSymptom[] {
    if (!this.#isLongList || this.#ownerCount(group) < MIN_OWNERS.symptom) return []
    return [...(this.#symptoms.get(group) ?? [])].sort(([, a], [, b]) => b - a).map(([symptom]) => symptom)
  }

  /** Returns whether the count has just reached one of the thresholds. */
  #addOwner(key: string, owner: string): boolean {
    const owners = this.#owners.get(key) ?? new Set()
    if (owners.size >= MIN_OWNERS.symptom || owners.has(owner)) return false
    this.#owners.set(key, owners.add(owner))
    return Object.values(MIN_OWNERS).includes(owners.size)
  }

  #ownerCount(key: string): number {
    return this.#owners.get(key)?.size ?? 0
  }
}
