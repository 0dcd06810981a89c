import { readFileSync } from 'node:fs'
import { loginFile } from '../../electron/core/app/paths.ts'
import { startCli } from './cli.ts'
import { scratchDir } from './scratch.ts'
import { browse } from './sign-in-services.ts'

/** The link and the code of the `nth` request that `fedlens login` prints. */
export async function promptOf(cli, nth = 1) {
  const [, prompt] = await cli.printed(new RegExp(`(?:[^]*?(Open this address[^]*?)Waiting){${nth}}`))
  return { url: /browser: (\S+)/.exec(prompt)[1], code: /code there: (\S+)/.exec(prompt)?.[1] }
}

/** Runs `fedlens login`, and approves it in a browser. */
export async function logInThroughBrowser(args, { dataDir = scratchDir(), ...options } = {}) {
  const cli = startCli(['login', ...args], { dataDir, ...options })
  const { url, code } = await promptOf(cli)
  await browse(url, { code })
  return { ...(await cli.finished), dataDir }
}

export const savedLogin = (dataDir, serverName) => JSON.parse(readFileSync(loginFile(dataDir, serverName), 'utf8'))
