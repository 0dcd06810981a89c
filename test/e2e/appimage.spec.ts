import { expect, test } from '@playwright/test'
import { execFile } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import path from 'node:path'
import { promisify } from 'node:util'
import { CHROMIUM_SWITCHES } from '../support/app.ts'
import { NO_RESOLVER, root } from '../support/cli.ts'
import { lacks, programs } from '../support/programs.ts'
import { scratchDir } from '../support/scratch.ts'

test.skip(lacks("An AppImage's sandbox", 'electron', 'display'))

/** Starts the app as an AppImage's script does, presses a button of the native dialog, and tells what happened. */
async function pressing(button) {
  const dataDir = scratchDir()
  const user = path.join(dataDir, 'user.cjs')
  writeFileSync(
    user,
    `const { app, dialog } = require('electron')
    dialog.showMessageBox = async ({ buttons }) => (console.log('asked'), { response: buttons.indexOf('${button}') })
    app.on('browser-window-created', () => (console.log('opened'), app.exit()))`,
  )
  const flags = JSON.stringify({ dns: NO_RESOLVER })
  const env = { ...process.env, APPIMAGE: 'Fedlens.AppImage', FEDLENS_DATA_DIR: dataDir, FEDLENS_FLAGS: flags }
  const args = ['-r', user, root, '--no-sandbox', ...CHROMIUM_SWITCHES]
  return (await promisify(execFile)(programs.electron.path, args, { env })).stdout.match(/^(asked|opened)/gm)
}

test('an AppImage opens no window without the sandbox unless the user says so', async () => {
  expect(await pressing('Quit')).toEqual(['asked'])
  expect(await pressing('Open without the sandbox')).toEqual(['asked', 'opened'])
})
