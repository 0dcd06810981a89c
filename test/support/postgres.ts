import { execFileSync, spawnSync } from 'node:child_process'
import { chownSync, realpathSync } from 'node:fs'
import path from 'node:path'
import { startDaemon } from './daemon.ts'
import { reservePort } from './ports.ts'
import { programs } from './programs.ts'
import { scratchDir } from './scratch.ts'
import { until } from './until.ts'

const NOBODY = 65_534
const USER = 'synapse'

/**
 * Starts Postgres on loopback with an empty database. It orders text as English does, not by bytes, as the databases
 * of many old installations do.
 */
export async function startPostgres() {
  const [folder, port] = [scratchDir(), await reservePort()]
  const tool = (name) => path.join(path.dirname(realpathSync(programs.postgres.path)), name)
  // Postgres refuses to run as root.
  const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {}
  if (user.uid) chownSync(folder, user.uid, user.gid)
  const options = { ...user, cwd: folder, env: { PATH: process.env.PATH }, encoding: 'utf8' }

  const locale = ['--encoding=UTF8', '--locale=C', '--locale-provider=icu', '--icu-locale=en']
  execFileSync(tool('initdb'), ['-D', folder, '-U', USER, '--auth=trust', '--no-sync', ...locale], options)
  const settings = ['listen_addresses=127.0.0.1', `port=${port}`, 'unix_socket_directories=', 'fsync=off']
  const args = ['-D', folder, ...settings.flatMap((setting) => ['-c', setting])]
  const stop = await startDaemon(tool('postgres'), args, port, options)

  const address = ['-h', '127.0.0.1', '-p', String(port), '-U', USER, '-d', 'postgres']
  /** Runs SQL, and returns the lines of its result. */
  const query = (input) =>
    execFileSync(tool('psql'), [...address, '-qAtX', '-v', 'ON_ERROR_STOP=1'], { ...options, input, stdio: 'pipe' })
      .split('\n')
      .filter(Boolean)
  await until(() => spawnSync(tool('pg_isready'), address, options).status === 0)

  const database = { name: 'psycopg2', args: { host: '127.0.0.1', port, user: USER, dbname: 'postgres' } }
  return { database, query, stop }
}
