/** The verdict in bold, and then its reason or its limit. A comma ends it too, unless it begins with a count. */
export function Summary({ text }: { text: string }) {
  const [verdict = ''] = (/^[\d,]+ of /.test(text) ? /^.*?[:.](?= |$)/ : /^.*?[:,.](?= |$)/).exec(text) ?? []
  return (
    <>
      <b>{verdict}</b>
      {text.slice(verdict.length)}
    </>
  )
}
