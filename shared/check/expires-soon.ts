import { DAY_MS } from '../basics/time.ts'

export interface Validity {
  notBefore: number
  notAfter: number
}

/** Whether a certificate is overdue for renewal. That is relative to its lifetime, since six-day certificates exist. */
export function expiresSoon({ notBefore, notAfter }: Validity, now: number): boolean {
  return notAfter - now <= Math.min(14 * DAY_MS, (notAfter - notBefore) / 6)
}
