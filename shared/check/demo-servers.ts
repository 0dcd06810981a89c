import type { Code } from '../findings/codes.ts'

/** Some of the lab's servers, each with the first error or warning of its check. */
export const DEMO_CHECKS: readonly { server: string; code: Code | null }[] = [
  { server: 'healthy.example', code: null },
  { server: 'birchradio.test', code: 'well-known.invalid' },
  { server: 'otter-mesh.example', code: 'delegation.missing' },
  { server: 'tundrasocial.test', code: 'dns.not-found' },
  { server: 'lapsed.example', code: 'tls.expired' },
  { server: 'meadow-space.example', code: 'tls.incomplete-chain' },
  { server: 'pixel-coop.test', code: 'http.bad-gateway' },
  { server: 'saffronhub.example', code: 'http.challenge' },
  { server: 'pixel-space.example', code: 'proxy.rewrites-path' },
  { server: 'fjord-guild.example', code: 'proxy.body-limit' },
]
