import { createSecureContext, type SecureContext } from 'node:tls'
import { createHash, generateKeyPairSync, randomBytes, sign, type KeyObject } from 'node:crypto'
import { isIP } from 'node:net'
import ipaddr from 'ipaddr.js'
import { DAY_MS } from '../../../../shared/basics/time.ts'
import * as der from './der.ts'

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
export class CertificateAuthority {
  readonly #now = Date.now()
  readonly #trusted = this.#hierarchy('Fedlens Lab')
  readonly #untrusted = this.#hierarchy('Homemade')
  readonly #server = newSubject('')
  readonly #chains = new Map<string, string>()
  readonly #contexts = new Map<string, SecureContext>()
  readonly rootPem = this.#trusted.rootPem
  readonly keyPem = this.#server.privateKey.export({ type: 'sec1', format: 'pem' }).toString()

  #hierarchy(name: string) {
    const terms = { notBefore: this.#now - 400 * DAY_MS, notAfter: this.#now + 800 * DAY_MS, names: null }
    const [root, issuer] = [newSubject(`${name} Root`), newSubject(`${name} Intermediate`)]
    return { root, issuer, terms, rootPem: certify(root, root, terms), issuerPem: certify(issuer, root, terms) }
  }

  /** The chain that a server sends, as PEM. */
  issue(wanted: readonly string[], kind: CertificateKind = 'good'): string {
    const names = kind === 'wrong-name' ? ['shared-hosting.example'] : wanted
    const subject: CertificateSubject = { ...this.#server, commonName: names[0] ?? '' }
    const [fromDay, toDay] = VALIDITY[kind]
    const terms = { notBefore: this.#now + fromDay * DAY_MS, notAfter: this.#now + toDay * DAY_MS, names }
    if (kind === 'self-signed') return certify(subject, subject, terms)
    const { issuer, issuerPem } = kind === 'untrusted' ? this.#untrusted : this.#trusted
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

/** A name with its P-256 key. */
interface CertificateSubject {
  commonName: string
  privateKey: KeyObject
  publicKeyDer: Buffer
  keyId: Buffer
}

interface CertificateTerms {
  notBefore: number
  notAfter: number
  /** The DNS names and IP addresses of a server; null makes a certificate authority. */
  names: readonly string[] | null
}

const ECDSA_WITH_SHA256 = der.sequence(der.oid('1.2.840.10045.4.3.2'))
const COMMON_NAME = der.oid('2.5.4.3')

function extension(id: string, ...critical: Buffer[]) {
  const encodedId = der.oid(id)
  return (value: Buffer) => der.sequence(encodedId, ...critical, der.octets(value))
}

const subjectKeyId = extension('2.5.29.14')
const authorityKeyId = extension('2.5.29.35')
const altNames = extension('2.5.29.17')
const keyUsage = extension('2.5.29.15', der.TRUE)
const basicConstraints = extension('2.5.29.19', der.TRUE)

const FOR_AUTHORITY = [basicConstraints(der.sequence(der.TRUE)), keyUsage(der.bits(Buffer.from([0x06]), 1))]
const FOR_SERVER = [
  basicConstraints(der.sequence()),
  keyUsage(der.bits(Buffer.from([0x80]), 7)),
  extension('2.5.29.37')(der.sequence(der.oid('1.3.6.1.5.5.7.3.1'))),
]

export function newSubject(commonName: string): CertificateSubject {
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'prime256v1' })
  const publicKeyDer = publicKey.export({ type: 'spki', format: 'der' })
  const keyId = createHash('sha256').update(publicKeyDer).digest().subarray(0, 20)
  return { commonName, privateKey, publicKeyDer, keyId }
}

const distinguishedName = ({ commonName }: CertificateSubject) =>
  der.sequence(der.set(der.sequence(COMMON_NAME, der.utf8(commonName.slice(0, 64)))))

const altName = (name: string) =>
  isIP(name) ? der.tagged(0x87, Buffer.from(ipaddr.parse(name).toByteArray())) : der.tagged(0x82, Buffer.from(name))

/** An RFC 5280 certificate, as PEM. */
export function certify(
  subject: CertificateSubject,
  issuer: CertificateSubject,
  { notBefore, notAfter, names }: CertificateTerms,
): string {
  const extensions = der.sequence(
    subjectKeyId(der.octets(subject.keyId)),
    authorityKeyId(der.sequence(der.tagged(0x80, issuer.keyId))),
    ...(names ? [...FOR_SERVER, altNames(der.sequence(...names.map(altName)))] : FOR_AUTHORITY),
  )
  const signed = der.sequence(
    der.tagged(0xa0, der.integer(Buffer.from([2]))),
    der.integer(Buffer.concat([Buffer.from([1]), randomBytes(11)])),
    ECDSA_WITH_SHA256,
    distinguishedName(issuer),
    der.sequence(der.time(notBefore), der.time(notAfter)),
    distinguishedName(subject),
    subject.publicKeyDer,
    der.tagged(0xa3, extensions),
  )
  const certificate = der.sequence(signed, ECDSA_WITH_SHA256, der.bits(sign('sha256', signed, issuer.privateKey)))
  const lines = certificate.toString('base64').replace(/.{1,64}/g, '$&\n')
  return `-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n`
}
