import { z } from 'zod'
import { StoredCode } from '../findings/codes.ts'
import { Retry } from './schedule.ts'

export const AttemptOutcome = z.enum(['reachable', 'throttled', 'unreachable', 'deferred', 'not-tried'])
export type AttemptOutcome = z.infer<typeof AttemptOutcome>

export const Step = z.object({
  name: z.enum(['well-known', 'srv', 'addresses', 'connect', 'tls', 'version', 'send']),
  startedAt: z.number(),
  finishedAt: z.number(),
  /** `absent` is an optional thing that is not there, which is no fault. */
  status: z.enum(['ok', 'absent', 'failed']),
  detail: z.string(),
})
export type Step = z.infer<typeof Step>

/** The discovery case that led to an endpoint. */
export const Via = z.enum([
  'ip-literal',
  'explicit-port',
  'srv',
  'default-port',
  'well-known-ip-literal',
  'well-known-explicit-port',
  'well-known-srv',
  'well-known-default-port',
])
export type Via = z.infer<typeof Via>

export const Endpoint = z.object({
  address: z.string(),
  port: z.int(),
  /** The `Host` header. */
  host: z.string(),
  /** The name that the certificate must be for. */
  tlsName: z.string(),
  via: Via,
})
export type Endpoint = z.infer<typeof Endpoint>

export const Software = z.object({ name: z.string(), version: z.string() })
export type Software = z.infer<typeof Software>

/** One try at one server, by a sweep, a check or the watch list. */
export const Attempt = z.object({
  server: z.string(),
  startedAt: z.number(),
  finishedAt: z.number(),
  outcome: AttemptOutcome,
  cause: StoredCode.nullable(),
  /** What was seen, in a sentence. */
  detail: z.string(),
  endpoint: Endpoint.nullable(),
  software: Software.nullable(),
  steps: z.array(Step),
  retry: Retry.nullable(),
})
export type Attempt = z.infer<typeof Attempt>
