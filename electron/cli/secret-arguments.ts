import { existsSync } from 'node:fs'
import { FedlensError } from '../../shared/basics/errors.ts'
import { HIDDEN, isTokenOrKey, looksSecret } from '../../shared/basics/redact.ts'

/** These take a name of the user's choosing, which may look random. So does `sweeps rename`. */
const FREE_TEXT = ['--name', '--output', '--data-dir', '--filter', '--user', '--ssh']
const SHORTEST_PASSWORD = 8

/** Runs before any command, so that a secret in the wrong place is not looked up, sent or stored. */
export function refuseSecretArguments(args: readonly string[]): void {
  const secrets = secretsInEnvironment()
  for (const [index, argument] of args.entries()) {
    const [, flag = args[index - 1] ?? '', value = argument] = /^(--[a-z-]+)=(.*)$/s.exec(argument) ?? []
    const isFreeText = FREE_TEXT.includes(flag) || args.includes('rename')
    const isSecret = isFreeText ? isTokenOrKey(value) : looksSecret(value) || secrets.includes(value)
    if (!isSecret || existsSync(value)) continue
    throw new FedlensError(
      'invalid-input',
      `Argument ${index + 1} looks like a token, a password or a key, so nothing was done.\n` +
        'Put the secret in a variable such as FEDLENS_TOKEN, or in a file for --token-file or --signing-key.\n' +
        "Your shell's history may now contain the secret.",
    )
  }
}

function secretsInEnvironment(): string[] {
  return Object.keys(process.env)
    .filter((name) => /^FEDLENS_.*(TOKEN|PASSWORD)$/.test(name))
    .map((name) => process.env[name] ?? '')
    .filter((secret) => secret.length >= SHORTEST_PASSWORD)
}

/** Commander quotes what it does not expect. That may be a password, which `redact` cannot recognise. */
export function withoutUnexpected(error: string): string {
  return error
    .replace(/^(error: unknown option '(?:--[\w-]+=|-[^-]))[^]+'/, `$1${HIDDEN}'`)
    .replace(/^(error: too many arguments[^:]*):[^]*/, '$1.')
    .replace(/^(error: unknown command) '[^]*'$/, '$1.')
}
