import { printable } from './text.ts'

/** In a Matrix room, "@room" notifies everyone. */
export const withoutMentions = (text: string) => text.replace(/@(?=room)/gi, '@\u2060')

/** Text that stays text: no emphasis, link, image, HTML, or mention of a whole room. */
export function inline(text: string): string {
  return withoutMentions(
    printable(text)
      .replace(/[\\`*_[\]<>&|~$]|:(?=\/\/)|(?<=www)\./gi, '\\$&')
      .replace(/^[#+=-]|(?<=^\d+)[.)](?= |$)/, '\\$&'),
  )
}

/** The fence is longer than any run of backticks inside, so nothing can close it early. */
export function fenced(text: string): string {
  const fence = '`'.repeat(Math.max(2, ...Array.from(text.matchAll(/`+/g), ([run]) => run.length)) + 1)
  return [fence, ...text.split('\n').map((line) => withoutMentions(printable(line))), fence].join('\n')
}
