import { MINUTE_MS } from '../../shared/basics/time.ts'

/** Offers content as a file to save. */
export function download(name: string, content: BlobPart, type = 'application/octet-stream'): void {
  const href = URL.createObjectURL(content instanceof Blob ? content : new Blob([content], { type }))
  Object.assign(document.createElement('a'), { href, download: name }).click()
  setTimeout(() => URL.revokeObjectURL(href), MINUTE_MS)
}

/** A file name that every system accepts, from any title. */
export function fileName(title: string, extension: string): string {
  const words = title.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? ['fedlens']
  return `${words.join('-').slice(0, 60)}.${extension}`
}
