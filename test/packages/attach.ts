import { chromium } from '@playwright/test'
import { createInterface } from 'node:readline'

/** The window of an app that was started with --remote-debugging-port, and what the app `said` before it opened. */
export async function attach(app) {
  let said = ''
  for await (const line of createInterface(app.stderr)) {
    const [url] = /ws:\/\/\S+/.exec(line) ?? []
    if (url) {
      const [context] = (await chromium.connectOverCDP(url)).contexts()
      app.stderr.resume()
      return { page: context.pages()[0] ?? (await context.waitForEvent('page')), said }
    }
    said += `${line}\n`
    if (line.includes('serves the app to a browser')) break
  }
  throw new Error(`The app opened no window:\n${said}`)
}
