import { createSecureContext, type SecureContext } from 'node:tls'
import { DAY_MS } from '../../../../shared/basics/time.ts'
import { certify, newParty, type Party } from './x509.ts'

/** When each kind of certificate begins and ends, in days from now. */
const VALIDITY = {
  good: [-20, 70],
  'six-day': [-2, 4],
  expired: [-102, -12],
  'not-yet-valid': [2, 92],
  'expiring-soon': [-87, 3],
  'wrong-name': [-20, 70],
  'self-signed': [-20, 345],
  untrusted: [-20, 345],
  'incomplete-chain': [-20, 70],
} as const

export type CertificateKind = keyof typeof VALIDITY

export const isCertificateKind = (kind: string): kind is CertificateKind => Object.hasOwn(VALIDITY, kind)

const MAX_CONTEXTS = 4000

/** A throwaway certificate authority: a root, an intermediate, and one key that every server shares. */
export class Authority {
  readonly #now = Date.now()
  readonly #trusted = this.#hierarchy('Fedlens Lab')
  readonly #stranger = this.#hierarchy('Homemade')
  readonly #server = newParty('')
  readonly #chains = new Map<string, string>()
  readonly #contexts = new Map<string, SecureContext>()
  readonly rootPem = this.#trusted.rootPem
  readonly keyPem = this.#server.privateKey.export({ type: 'sec1', format: 'pem' }).toString()

  #hierarchy(name: string) {
    const terms = { notBefore: this.#now - 400 * DAY_MS, notAfter: this.#now + 800 * DAY_MS, names: null }
    const [root, issuer] = [newParty(`${name} Root`), newParty(`${name} Intermediate`)]
    return { root, issuer, terms, rootPem: certify(root, root, terms), issuerPem: certify(issuer, root, terms) }
  }

  /** The chain that a server sends, as PEM. */
  issue(wanted: readonly string[], kind: CertificateKind = 'good'): string {
    const names = kind === 'wrong-name' ? ['shared-hosting.example'] : wanted
    const subject: Party = { ...this.#server, commonName: names[0] ?? '' }
    const [fromDay, toDay] = VALIDITY[kind]
    const terms = { notBefore: this.#now + fromDay * DAY_MS, notAfter: this.#now + toDay * DAY_MS, names }
    if (kind === 'self-signed') return certify(subject, subject, terms)
    const { issuer, issuerPem } = kind === 'untrusted' ? this.#stranger : this.#trusted
    return certify(subject, issuer, terms) + (kind === 'incomplete-chain' ? '' : issuerPem)
  }

  /** Signed by the root itself. BoringSSL would lend a default certificate's intermediate to any site that lacks one. */
  issueDefault(names: readonly string[]): string {
    const { root, terms } = this.#trusted
    return certify({ ...this.#server, commonName: names[0] ?? '' }, root, { ...terms, names })
  }

  /** A name keeps its certificate for as long as the lab runs, so that checks see no change where there was none. */
  chainFor(name: string, kind: CertificateKind): string {
    const key = `${kind} ${name}`
    const chain = this.#chains.get(key) ?? this.issue([name], kind)
    this.#chains.set(key, chain)
    return chain
  }

  contextFor(name: string, kind: CertificateKind): SecureContext {
    const key = `${kind} ${name}`
    const context =
      this.#contexts.get(key) ?? createSecureContext({ cert: this.chainFor(name, kind), key: this.keyPem })
    if (this.#contexts.size >= MAX_CONTEXTS) this.#contexts.clear()
    this.#contexts.set(key, context)
    return context
  }
}
