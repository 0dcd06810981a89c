import { readFile } from 'node:fs/promises'
import path from 'node:path'
import type { Context } from './context.ts'
import { packageRoot } from './paths.ts'

/** For the window and for `fedlens serve`. Inline styles are allowed because the component library writes its theme so. */
const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self' 'unsafe-inline'",
  "font-src 'self'",
  "img-src 'self' data: blob:",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join('; ')

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.png': 'image/png',
  '.woff2': 'font/woff2',
}

/** The build is flat, so nothing that could climb out of it has to be understood. */
const BUILT_FILE = /^\/(assets\/)?\w[\w.-]*$/

/** The page says which theme was chosen before any script runs, so that the other one never flashes. */
function inChosenTheme(html: string, context: Context): string {
  const { theme } = context.settings()
  if (theme !== 'light' && theme !== 'dark') return html
  return html.replace('<html ', `<html data-theme="${theme}" data-mantine-color-scheme="${theme}" `)
}

/** A file of the built interface, for the window's protocol and for `fedlens serve` alike. */
export async function rendererFile(context: Context, urlPath: string): Promise<Response> {
  const file = urlPath === '/' ? '/index.html' : urlPath
  const type = BUILT_FILE.test(file) ? TYPES[path.extname(file)] : undefined
  const body = type && (await readFile(path.join(packageRoot(), 'out/renderer', file)).catch(() => null))
  if (!type || !body) return new Response('Not found', { status: 404 })
  return new Response(file === '/index.html' ? inChosenTheme(body.toString(), context) : body, {
    headers: {
      'content-type': type,
      'content-security-policy': CONTENT_SECURITY_POLICY,
      'x-content-type-options': 'nosniff',
      'referrer-policy': 'no-referrer',
    },
  })
}
