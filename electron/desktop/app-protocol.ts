import { protocol, session } from 'electron'
import type { Context } from '../core/app/context.ts'
import { rendererFile } from '../core/app/renderer-files.ts'

const SCHEME = 'fedlens'
const APP_ORIGIN = `${SCHEME}://app`

/** `electron-vite dev` serves the interface itself. A packaged app ignores the variable. */
export function startUrl(isPackaged: boolean): string {
  return `${(isPackaged ? undefined : process.env.ELECTRON_RENDERER_URL) ?? APP_ORIGIN}/`
}

/** A scheme of our own, unlike file:, gives the page an origin, a policy header and no view of the disk. Call before `ready`. */
export function declareAppProtocol(): void {
  protocol.registerSchemesAsPrivileged([
    { scheme: SCHEME, privileges: { standard: true, secure: true, codeCache: true } },
  ])
}

export function serveAppProtocol(context: Context): void {
  protocol.handle(SCHEME, (request) => rendererFile(context, new URL(request.url).pathname))
  const { defaultSession } = session
  defaultSession.setPermissionRequestHandler((_contents, _permission, decide) => decide(false))
  defaultSession.setPermissionCheckHandler(() => false)
  // Chromium would download dictionaries for it.
  defaultSession.setSpellCheckerLanguages([])
  defaultSession.setSpellCheckerEnabled(false)
}
