import { expect } from '@playwright/test'
import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import path from 'node:path'
import { promisify } from 'node:util'
import { programs } from './programs.ts'
import { scratchDir } from './scratch.ts'

/** It names no service folders, so the bus starts nothing of this computer's own. */
const busConfig = (address) => `<busconfig>
  <type>session</type>
  <listen>${address}</listen>
  <policy context="default"><allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy>
</busconfig>`

/**
 * A Linux desktop's services on a bus of their own: GNOME's keyring, and dunst for notifications. Give `env` to the app.
 * Guard the suite with `lacks(name, 'dbus', 'keyring', 'dunst', 'display')`.
 */
export async function startDesktopSession() {
  const home = scratchDir()
  const address = `unix:path=${path.join(home, 'bus')}`
  const folders = { HOME: home, XDG_RUNTIME_DIR: home, XDG_DATA_HOME: home, XDG_CONFIG_HOME: home }
  const env = { DBUS_SESSION_BUS_ADDRESS: address, XDG_CURRENT_DESKTOP: 'GNOME' }
  const options = { env: { ...process.env, ...folders, ...env } }
  const run = async (program, ...args) => (await promisify(execFile)(program, args, options)).stdout
  const names = () =>
    run('dbus-send', '--print-reply', '--dest=org.freedesktop.DBus', '/', 'org.freedesktop.DBus.ListNames').catch(
      String,
    )

  const children = []
  async function start(name, program, args, input) {
    // A program that reads nothing may close its input at once, and a write to it would then fail.
    const child = spawn(program, args, { ...options, stdio: [input ? 'pipe' : 'ignore', 'ignore', 'ignore'] })
    children.push({ child, exited: once(child, 'exit') })
    child.stdin?.end(input)
    await expect.poll(names).toContain(`"${name}"`)
  }

  const config = path.join(home, 'bus.conf')
  writeFileSync(config, busConfig(address))
  await start('org.freedesktop.DBus', programs.dbus.path, ['--nofork', `--config-file=${config}`])
  const keyringArgs = ['--foreground', '--components=secrets', '--unlock']
  await start('org.freedesktop.secrets', programs.keyring.path, keyringArgs, 'a passphrase')
  await start('org.freedesktop.Notifications', programs.dunst.path, [])

  return {
    env,
    /** Dismisses the notifications on screen, and returns the text of all so far. */
    async notifications() {
      await run('dunstctl', 'close-all')
      const [history] = JSON.parse(await run('dunstctl', 'history')).data
      return history.map(({ body }) => body.data)
    },
    async stop() {
      for (const { child, exited } of children.reverse()) {
        child.kill()
        await exited
      }
    },
  }
}
