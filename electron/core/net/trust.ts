import { X509Certificate } from 'node:crypto'
import tls, { type DetailedPeerCertificate, type SecureContext, type TLSSocket } from 'node:tls'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { readSmallFile, type SmallFile } from '../files/small-file.ts'

/** By default, Node 24 agrees on P-384 with nginx, at 2.5 times the CPU of X25519. */
const CURVES = 'X25519:P-256:P-384:P-521'

const MAX_CHAIN = 10

/**
 * The authorities that connections trust: the runtime's and the user's file, and the system's store from the moment
 * that a certificate needs it. Reading that store would otherwise slow every command's start.
 */
export class Trust {
  /** One for every connection: building it costs more than several handshakes. */
  context: SecureContext
  readonly #extra: string
  #systemRoots: X509Certificate[] | undefined
  #fullContext: SecureContext | undefined
  /** The system's CAs that were added, and for each issuer seen since, whether it needs one of them. */
  readonly #added = new Set<X509Certificate>()
  readonly #needsSystem = new Map<string, boolean>()

  constructor(extra: string) {
    this.#extra = extra
    this.context = contextWith(extra)
  }

  /** Trusts the whole system store. For a connection that does not test a server, such as one to a proxy. */
  get fullContext(): SecureContext {
    return (this.#fullContext ??= contextWith(this.#extra + this.#roots().join('')))
  }

  /** Whether a refused chain leads to an authority in the system's store, which `context` then trusts. */
  addSystemRootFor(leaf: DetailedPeerCertificate): boolean {
    const root = rootOf(leaf, this.#roots())
    if (root && !this.#added.has(root)) {
      this.#added.add(root)
      this.#needsSystem.clear()
      this.context = contextWith(this.#extra + [...this.#added].join(''))
    }
    return root !== undefined
  }

  /** Whether an accepted certificate passed only by the system's store. */
  isBySystemAlone(socket: TLSSocket): boolean {
    if (this.#added.size === 0) return false
    const issuer = JSON.stringify(socket.getPeerCertificate().issuer)
    const needsSystem =
      this.#needsSystem.get(issuer) ?? rootOf(socket.getPeerCertificate(true), [...this.#added]) !== undefined
    this.#needsSystem.set(issuer, needsSystem)
    return needsSystem
  }

  #roots(): X509Certificate[] {
    return (this.#systemRoots ??= readSystemRoots().filter((root) => !this.#extra.includes(root.toString())))
  }
}

const trusts = new Map<string, Trust>()

export function trustFor(caFile: string | null): Trust {
  const extra = caFile === null ? '' : readCertificates(readSmallFile(caFile, 'CA file')).join('')
  const trust = trusts.get(extra) ?? new Trust(extra)
  trusts.set(extra, trust)
  return trust
}

export function readCertificates({ name, text }: SmallFile): string[] {
  const blocks = text.match(/-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g)
  if (!blocks)
    throw new FedlensError('invalid-input', `${name} contains no PEM certificate ("-----BEGIN CERTIFICATE-----").`)
  return blocks.map((block, index) => {
    try {
      return new X509Certificate(block.replace(/\s*[\r\n]\s*/g, '\n')).toString()
    } catch (error) {
      throw new FedlensError('invalid-input', `Certificate ${index + 1} in ${name} is damaged.`, { cause: error })
    }
  })
}

function contextWith(extra: string): SecureContext {
  const context = tls.createSecureContext({ ecdhCurve: CURVES })
  // The `ca` option would replace the default roots, and passing them again would parse each a second time.
  if (extra) (context.context as { addCACert(pem: string): void }).addCACert(extra)
  return context
}

/** The authorities that this computer trusts and the runtime does not. Electron 33 has no way to list them. */
function readSystemRoots(): X509Certificate[] {
  const { getCACertificates } = tls as Partial<typeof tls>
  const bare = (pem: string) => pem.replace(/\s/g, '')
  const known = new Set(getCACertificates?.('default').map(bare))
  return (getCACertificates?.('system') ?? [])
    .filter((pem) => !known.has(bare(pem)))
    .map((pem) => new X509Certificate(pem))
}

function chainOf(leaf: DetailedPeerCertificate): DetailedPeerCertificate[] {
  const chain: DetailedPeerCertificate[] = []
  let link = leaf as DetailedPeerCertificate | undefined
  for (; link?.raw && chain.length < MAX_CHAIN && !chain.includes(link); link = link.issuerCertificate) chain.push(link)
  return chain
}

function rootOf(leaf: DetailedPeerCertificate, roots: readonly X509Certificate[]): X509Certificate | undefined {
  // Parsing a certificate is slow, so the issuer's name is compared first.
  const isIssuedBy = ({ issuer, raw }: Partial<DetailedPeerCertificate>, root: X509Certificate) =>
    root.subject.replaceAll('\\', '').includes(String(issuer?.CN ?? '')) &&
    new X509Certificate(raw ?? '').verify(root.publicKey)
  const chain = chainOf(leaf)
  return roots.find((root) => chain.some((link) => isIssuedBy(link, root)))
}
