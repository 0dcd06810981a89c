import path from 'node:path'
import type { Command } from 'commander'
import type { Invocation } from '../../shared/report/command.ts'
import { withoutPassword } from '../core/net/proxy.ts'
import type { Link } from '../features/homeserver/link.ts'
import type { CommonFlags, HomeserverFlags } from './flags.ts'

const flag = (name: string, value: string | number | undefined) => (value === undefined ? [] : [name, String(value)])

/** Standard input, and a shell's `<(…)`, can be read only once. */
export const isReadOnce = (file: string) => file === '-' || /^\/(dev|proc)\/(stdin$|(\w+\/)?fd\/)/.test(file)

/** A URL copied from a client's request may end in a token. Fedlens uses no part of its query. */
const withoutQuery = (address: string) => address.replace(/\?.*/s, '')

function signInOf({ homeserver, ssh, tokenFile, user }: HomeserverFlags): Invocation['signIn'] {
  if (homeserver === undefined && ssh === undefined) return null
  return {
    address: [...flag('--homeserver', homeserver && withoutQuery(homeserver)), ...flag('--ssh', ssh)],
    credentials:
      tokenFile !== undefined && isReadOnce(tokenFile)
        ? null
        : [...flag('--token-file', tokenFile && path.resolve(tokenFile)), ...flag('--user', user)],
  }
}

/** What a printed command may keep of this one's flags. */
export function invocationOf(command: Command): Invocation {
  const flags = command.optsWithGlobals<CommonFlags & HomeserverFlags>()
  const keyFile = flags.signingKey ?? null
  return {
    realm: flags.demo ? 'demo' : 'own',
    storage: flag('--data-dir', flags.dataDir),
    network: [
      ...flag('--dns', flags.dns),
      ...flag('--proxy', flags.proxy && withoutPassword(flags.proxy)),
      ...flag('--ca', flags.ca),
      ...(flags.allowPrivate ? ['--allow-private'] : []),
      ...(flags.connectTo ?? []).flatMap((rule) => flag('--connect-to', rule)),
      ...flag('--timeout', flags.timeout),
      ...flag('--concurrency', flags.concurrency),
      ...flag('--rate', flags.rate),
    ],
    origin: flags.origin ?? null,
    signingKeyFile: keyFile !== null && isReadOnce(keyFile) ? null : keyFile,
    signIn: signInOf(flags),
    adminOf: null,
  }
}

/** The same, once the command has signed in to the admin API. */
export const invocationWith = ({ context, serverName }: Link): Invocation => ({
  ...context.invocation,
  adminOf: serverName,
})
