import type { Homeserver } from './types.ts'

export function isLoopback(hostname: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|\[::1\])$/i.test(hostname)
}

/** The warning for an address over which a token would travel in the clear; null for any other. */
export function plainHttpWarning(address: string): string | null {
  const url = URL.canParse(address) ? new URL(address) : null
  if (url?.protocol !== 'http:' || isLoopback(url.hostname)) return null
  return `${url.origin} is plain HTTP: anyone on the way can read the admin token. Use https://, or an SSH tunnel.`
}

export function describeTokenKeeping({ tokenKeeping, tokenFile }: Homeserver): string {
  switch (tokenKeeping) {
    case 'encrypted':
      return "The token is kept encrypted, with this computer's keychain."
    case 'file':
      return `The token stays in your file, ${tokenFile ?? ''}. Fedlens keeps only that path.`
    case 'memory':
      return 'With no keychain here, the token is kept only in memory, until Fedlens closes.'
  }
}
