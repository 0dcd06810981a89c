/** The few DER encodings (X.690) that a certificate needs. A general ASN.1 library costs milliseconds a certificate. */
export function tagged(tag: number, ...parts: Uint8Array[]): Buffer {
  const size = parts.reduce((sum, part) => sum + part.length, 0)
  const length = size < 0x80 ? [size] : size < 0x100 ? [0x81, size] : [0x82, size >> 8, size & 0xff]
  return Buffer.concat([Buffer.from([tag, ...length]), ...parts])
}

export const TRUE = tagged(0x01, Buffer.from([0xff]))
export const integer = (bytes: Uint8Array) => tagged(0x02, bytes)
export const bits = (bytes: Uint8Array, unused = 0) => tagged(0x03, Buffer.from([unused]), bytes)
export const octets = (bytes: Uint8Array) => tagged(0x04, bytes)
export const utf8 = (text: string) => tagged(0x0c, Buffer.from(text))
export const sequence = (...parts: Uint8Array[]) => tagged(0x30, ...parts)
export const set = (...parts: Uint8Array[]) => tagged(0x31, ...parts)

export function oid(dotted: string): Buffer {
  const [first = 0, second = 0, ...rest] = dotted.split('.').map(Number)
  const base128 = (arc: number, more = 0): number[] => [
    ...(arc > 0x7f ? base128(arc >> 7, 0x80) : []),
    (arc & 0x7f) | more,
  ]
  return tagged(0x06, Buffer.from([first * 40 + second, ...rest].flatMap((arc) => base128(arc))))
}

/** RFC 5280, 4.1.2.5: UTCTime through 2049, GeneralizedTime after. */
export function time(at: number): Buffer {
  const digits = `${new Date(at).toISOString().replace(/\D/g, '').slice(0, 14)}Z`
  return digits < '2050' ? tagged(0x17, Buffer.from(digits.slice(2))) : tagged(0x18, Buffer.from(digits))
}
