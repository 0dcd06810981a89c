import { excerpt } from '../../../../shared/basics/text.ts'
import { formatRelative, MINUTE_MS } from '../../../../shared/basics/time.ts'
import { escapeMarkdown } from '../../../../shared/report/markdown.ts'
import { isRecovery } from '../../../../shared/watch/status.ts'
import type { QueuedAlert } from '../../../core/store/alerts.ts'

type OutgoingAlert = QueuedAlert['alert']

/** Even with every character escaped, the two fit Discord's 2,000 characters. At three bytes each, they fit ntfy's 4,096. */
const MAX_MESSAGE = 500
const MAX_DETAIL = 700
/** Discord's flag for no link previews. */
const SUPPRESS_EMBEDS = 1 << 2

/** A word joiner after "@" leaves no @room, @everyone or user for a client or a bridge to find, whatever the body's flags say. */
function sanitise(text: string, maxLength: number): string {
  const line = excerpt(text, maxLength).replaceAll('@', '@\u2060')
  return (line.length > maxLength ? `${line.slice(0, maxLength - 1)}…` : line).replace(/\p{Cs}/gu, '\ufffd')
}

/** What a person reads. An alert that had to wait says so, since its times count from when it was made. */
function textOf({ message, detail, at }: OutgoingAlert, now: number): { headline: string; detail: string } {
  const age = now - at > MINUTE_MS ? ` (Delayed: this happened ${formatRelative(at, now)}.)` : ''
  return { headline: sanitise(message, MAX_MESSAGE) + age, detail: sanitise(detail, MAX_DETAIL) }
}

export function plainText(alert: OutgoingAlert, now: number): string {
  const { headline, detail } = textOf(alert, now)
  return detail ? `${headline}\n${detail}` : headline
}

/** The default push rules silence an `m.notice`. An empty `m.mentions` turns off those that search the text for names. */
export function matrixBody(alert: OutgoingAlert, now: number) {
  return { msgtype: 'm.text', body: plainText(alert, now), 'm.mentions': {} }
}

/** ntfy takes the text as the body, and the rest as headers. It shows these tags as pictures. */
export function ntfyHeaders({ event }: OutgoingAlert): Record<string, string> {
  const isInformational = event === 'test' || isRecovery(event)
  return {
    'content-type': 'text/plain; charset=utf-8',
    'x-title': 'Fedlens',
    'x-priority': isInformational ? 'default' : 'high',
    'x-tags': isInformational ? 'white_check_mark' : 'warning',
  }
}

/** Discord has no switch for Markdown, and no way to escape a backtick within a code block. */
export function discordBody(alert: OutgoingAlert, now: number) {
  const { headline, detail } = textOf(alert, now)
  const quoted = detail && `\n\`\`\`\n${detail.replaceAll('`', "'")}\n\`\`\``
  return { content: escapeMarkdown(headline) + quoted, allowed_mentions: { parse: [] }, flags: SUPPRESS_EMBEDS }
}

/** Slack reads "<…>" as a mention or a link even with its markup off. */
export function slackBody(alert: OutgoingAlert, now: number) {
  const text = plainText(alert, now).replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;')
  return { text, mrkdwn: false, unfurl_links: false, unfurl_media: false }
}

/** For a program. `text` is for chat services that show nothing else. */
export function webhookBody(alert: OutgoingAlert) {
  return { ...alert, text: alert.message }
}
