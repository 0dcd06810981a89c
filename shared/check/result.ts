import { z } from 'zod'
import { DAY_MS } from '../basics/time.ts'
import { StoredCode } from '../findings/codes.ts'
import { Finding } from '../findings/finding.ts'
import { Endpoint, Software, Step } from '../history/attempt.ts'

export const CapabilityStatus = z.enum(['ok', 'broken', 'unknown'])
export type CapabilityStatus = z.infer<typeof CapabilityStatus>

/** For an inbound capability, `ok` means only that its routes answer and that no finding breaks it. */
export const Capabilities = z.object({
  messages: CapabilityStatus,
  joins: CapabilityStatus,
  invites: CapabilityStatus,
  encryption: CapabilityStatus,
  media: CapabilityStatus,
  /** Whether the server can reach others. Only a test between two servers finds that out. */
  outbound: CapabilityStatus,
})
export type Capabilities = z.infer<typeof Capabilities>
export type Capability = keyof Capabilities

/** Those that can be tested from outside. */
export const INBOUND_CAPABILITIES = [
  'messages',
  'joins',
  'invites',
  'encryption',
  'media',
] as const satisfies Capability[]

export const UNTESTED: Capabilities = {
  messages: 'unknown',
  joins: 'unknown',
  invites: 'unknown',
  encryption: 'unknown',
  media: 'unknown',
  outbound: 'unknown',
}

/** How many requests a probe sends. Each depth includes the one before it; docs/check.md has the table. */
export const Depth = z.enum(['quick', 'deep', 'check', 'thorough'])
export type Depth = z.infer<typeof Depth>

export const isAtLeast = (depth: Depth, least: Depth) => Depth.options.indexOf(depth) >= Depth.options.indexOf(least)

export const Verdict = z.enum(['ok', 'warning', 'failing'])
export type Verdict = z.infer<typeof Verdict>

export function verdictOf([first]: readonly Finding[]): Verdict {
  if (first?.severity === 'error') return 'failing'
  return first?.severity === 'warning' ? 'warning' : 'ok'
}

export const CheckStep = Step.extend({
  name: z.enum([...Step.shape.name.options, 'name', 'keys', 'proxy', 'elsewhere']),
  /** The name or address that it was about. */
  subject: z.string(),
  /** `unknown` is "could not tell". Only a check under way has `running` steps. */
  status: z.enum([...Step.shape.status.options, 'warning', 'unknown', 'running']),
})
export type CheckStep = z.infer<typeof CheckStep>

export const Certificate = z.object({
  subject: z.string(),
  issuer: z.string(),
  names: z.array(z.string()),
  notBefore: z.number(),
  notAfter: z.number(),
  /** In hexadecimal. */
  sha256: z.string(),
})
export type Certificate = z.infer<typeof Certificate>

export interface Validity {
  notBefore: number
  notAfter: number
}

/** Whether a certificate is overdue for renewal. That is relative to its lifetime, since six-day certificates exist. */
export function expiresSoon({ notBefore, notAfter }: Validity, now: number): boolean {
  return notAfter - now <= Math.min(14 * DAY_MS, (notAfter - notBefore) / 6)
}

export const Tls = z.object({
  protocol: z.string(),
  cipher: z.string(),
  isValid: z.boolean(),
  chain: z.array(Certificate),
})
export type Tls = z.infer<typeof Tls>

export const ServerKeys = z.object({
  serverName: z.string(),
  validUntil: z.number().nullable(),
  keys: z.array(z.object({ id: z.string(), key: z.string(), signature: z.enum(['valid', 'invalid', 'missing']) })),
  /** The response as it came; null where it is unreasonably large. */
  document: z.string().nullable(),
})
export type ServerKeys = z.infer<typeof ServerKeys>

export const ProxyTest = z.object({ name: z.string(), status: z.enum(['ok', 'failed', 'unknown']), detail: z.string() })
export type ProxyTest = z.infer<typeof ProxyTest>

export const CheckedEndpoint = Endpoint.extend({
  status: z.enum(['ok', 'failed', 'unknown']),
  /** What stops it from working. */
  problem: z.string().nullable(),
  tls: Tls.nullable(),
  keys: ServerKeys.nullable(),
  software: Software.nullable(),
  proxy: z.string().nullable(),
  proxyTests: z.array(ProxyTest),
})
export type CheckedEndpoint = z.infer<typeof CheckedEndpoint>

export const CheckedDiscovery = z.object({
  /** One for each address of the name. The first is the one that a homeserver gets. */
  wellKnown: z.array(
    z.object({ address: z.string().nullable(), delegatesTo: z.string().nullable(), detail: z.string() }),
  ),
  /** When others will ask for the file again. */
  wellKnownExpiresAt: z.number().nullable(),
  /** Null where SRV is not consulted. */
  srv: z
    .object({
      name: z.string(),
      records: z.array(z.object({ target: z.string(), port: z.int(), priority: z.int(), weight: z.int() })),
      problem: z.string().nullable(),
    })
    .nullable(),
  hosts: z.array(
    z.object({
      name: z.string(),
      aliasOf: z.string().nullable(),
      addresses: z.array(z.string()),
      problem: z.string().nullable(),
    }),
  ),
})
export type CheckedDiscovery = z.infer<typeof CheckedDiscovery>

export const CheckChanges = z.object({
  /** The earlier check. */
  since: z.number(),
  sinceVerdict: Verdict,
  items: z.array(z.object({ subject: z.string(), before: z.string(), after: z.string() })),
})
export type CheckChanges = z.infer<typeof CheckChanges>

export const CheckResult = z.object({
  server: z.string(),
  verdict: Verdict,
  /** False where the check failed for a reason of its own, and says nothing about the server. */
  conclusive: z.boolean(),
  summary: z.string(),
  capabilities: Capabilities,
  depth: Depth,
  /** Set where this check had a resolver of its own, and where it was signed as another server. */
  resolver: z.string().optional(),
  origin: z.string().optional(),
  /** Root cause first. */
  findings: z.array(Finding),
  /** The routes that fail while others work, each with the finding that says so. */
  failedRoutes: z.array(z.object({ route: z.string(), code: StoredCode })),
  endpoints: z.array(CheckedEndpoint),
  discovery: CheckedDiscovery,
  software: Software.nullable(),
  steps: z.array(CheckStep),
  /** Why this computer's view may differ from the world's. */
  notes: z.array(z.string()),
  changes: CheckChanges.nullable(),
  /** The end of a wait that the server stated, if that prevented the check. Nothing was sent then. */
  heldUntil: z.number().nullable(),
  startedAt: z.number(),
  finishedAt: z.number(),
})
export type CheckResult = z.infer<typeof CheckResult>
