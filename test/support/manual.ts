import { readdirSync, readFileSync } from 'node:fs'
import path from 'node:path'
import Markdown from 'react-markdown'
import rehypeSlug from 'rehype-slug'
import remarkGfm from 'remark-gfm'
import { root } from './cli.ts'

const elementsIn = (node) => [node, ...(node.children ?? []).flatMap(elementsIn)]

/** Parsed as the Help screen parses it, whose anchors are GitHub's. */
function readPage(file) {
  let all
  const keep = () => (tree) => void (all = elementsIn(tree).filter(({ type }) => type === 'element'))
  const children = readFileSync(path.join(root, file), 'utf8').replaceAll('\r\n', '\n')
  Markdown({ children, remarkPlugins: [remarkGfm], rehypePlugins: [rehypeSlug, keep] })
  return {
    file,
    anchors: all.flatMap(({ properties }) => properties.id ?? []),
    links: all.flatMap(({ properties }) => properties.href ?? properties.src ?? []),
    code: all
      .filter(({ tagName }) => tagName === 'code')
      .map(({ children, properties, data }) => ({
        text: children[0]?.value ?? '',
        hasOutput: ['language-console', 'language-text'].includes(properties.className?.[0]),
        isChecked: data?.meta === 'checked',
      })),
  }
}

const docs = readdirSync(path.join(root, 'docs')).filter((name) => name.endsWith('.md'))

export const PAGES = ['README.md', 'CHANGELOG.md', 'CONTRIBUTING.md', ...docs.map((name) => `docs/${name}`)].map(
  readPage,
)

/** The words of each `fedlens …` in a piece of code, up to a comment, a pipe or a redirection. */
export function commandsIn({ text, hasOutput }) {
  const lines = text.replaceAll('\\\n', ' ').split('\n')
  const typed = hasOutput ? lines.filter((line) => line.startsWith('$ ')) : lines
  return typed.flatMap((line) => {
    const rest = /(?:^|\s)(?:fedlens|npm start(?: -s)? --) (.*)/.exec(line)?.[1]
    if (rest === undefined) return []
    const words = rest.match(/'[^']*'|"[^"]*"|\S+/g) ?? []
    const end = words.findIndex((word) => /^(#|\||&|;|\d?>)/.test(word))
    return [words.slice(0, end === -1 ? undefined : end).map((word) => word.replace(/^(['"])(.*)\1$/, '$2'))]
  })
}
