import type { Response } from '../../core/net/http.ts'
import { pageOf } from '../../core/probe/answers.ts'

const WALL_HEADERS = ['x-amzn-waf-action', 'x-vercel-mitigated']
const WALL_TITLE = /just a moment|not a bot|checking your browser|ddos-guard|captcha|\b(log|sign)[ -]?(in|on)\b/i
const LOGIN_URL =
  /log-?(in|on)\b|sign[-_]?in|auth(?!ors?\b)|\bsso|saml|oidc|cloudflareaccess|[?&](rd|client_id|redirect_uri)=/i
const WANTS_CERTIFICATE =
  /no required ssl certificate|ssl certificate error|client (ssl |tls )?certificate|certificate (is )?required/i

/** A bot challenge or a login form, by its headers or its page. An ordinary site may well mention a captcha. */
export function isWall(response: Response): boolean {
  const { status, headers } = response
  if (WALL_HEADERS.some((name) => /challenge|captcha/.test(headers[name] ?? ''))) return true
  const page = pageOf(response)
  if (WALL_TITLE.test(/<title>([^<]*)/i.exec(page)?.[1] ?? '')) return true
  return (status === 403 && /captcha/i.test(page)) || (status !== 404 && /type=["']?password/i.test(page))
}

export function asksToLogIn(response: Response): boolean {
  const { status, headers } = response
  const leadsToLogin = status >= 300 && status < 400 && LOGIN_URL.test(headers.location ?? '')
  return headers['www-authenticate'] !== undefined || leadsToLogin || isWall(response)
}

/** nginx and others finish the handshake, and only then say that they wanted a certificate. */
export const asksForCertificate = (response: Response) =>
  response.status >= 400 && response.status < 500 && WANTS_CERTIFICATE.test(pageOf(response))

/** 52x are Cloudflare's. */
export const isGatewayError = ({ status }: Response) =>
  (status >= 502 && status <= 504) || (status >= 520 && status <= 530)
