import { excerpt } from '../../shared/basics/text.ts'

const SCALE = 2
const CAPTION = { height: 24, inset: 14, fontSize: 11 }
/** A status such as "Finished" is about the present, and not about the picture. */
const CAPTION_PARTS = '[data-png="caption"], [data-png="badges"] > :not([data-state], :has([data-state]))'
const SVG_STYLES = ['fill', 'fill-opacity', 'stroke', 'stroke-width', 'stroke-dasharray', 'opacity', 'clip-path']

type PngCanvas = CanvasRenderingContext2D

/**
 * A picture of a panel as it stands on screen: its boxes, canvases, SVG and text. Parts marked `data-png="omit"` are
 * left out, and the page's `CAPTION_PARTS` go beneath it. Text is drawn here,
 * since an SVG that is loaded as an image cannot use the page's font.
 */
export async function panelToPng(panel: HTMLElement): Promise<Blob> {
  const frame = panel.getBoundingClientRect()
  const canvas = document.createElement('canvas')
  canvas.width = frame.width * SCALE
  canvas.height = (frame.height + CAPTION.height) * SCALE
  const pen = canvas.getContext('2d')
  if (!pen) throw new Error('The chart is too large to save as a picture.')

  pen.scale(SCALE, SCALE)
  pen.translate(-frame.x, -frame.y)
  // Everything is measured before the first wait, so that a chart in motion is caught at one instant.
  const strokes = [captionStroke(panel), ...strokesOf(panel)]
  for (const stroke of await Promise.all(strokes.map((pending) => Promise.resolve(pending)))) stroke(pen)
  return new Promise((resolve, reject) => {
    canvas.toBlob((blob) => (blob ? resolve(blob) : reject(new Error('The picture could not be made.'))))
  })
}

type PngLayer = (pen: PngCanvas) => void

/** A picture travels without its screen, so it must itself say that it is demo data, or a replay's instant. */
function captionStroke(panel: HTMLElement): PngLayer {
  const parts = Array.from(document.querySelectorAll(CAPTION_PARTS), (part) => excerpt(part.textContent, 40))
  const text = ['Fedlens', ...parts].join(' · ')
  const { x, y, width, height, bottom } = panel.getBoundingClientRect()
  const style = getComputedStyle(panel)
  const { backgroundColor, fontFamily } = style
  const color = style.getPropertyValue('--mantine-color-dimmed')
  return (pen) => {
    pen.fillStyle = backgroundColor
    pen.fillRect(x, y, width, height + CAPTION.height)
    pen.font = `${CAPTION.fontSize}px ${fontFamily}`
    pen.fillStyle = color
    pen.fillText(text, x + CAPTION.inset, bottom + CAPTION.fontSize, width - 2 * CAPTION.inset)
  }
}

function strokesOf(node: Node): (PngLayer | Promise<PngLayer>)[] {
  if (node instanceof Text) return textStrokes(node)
  if (!(node instanceof Element) || node.matches('[data-png="omit"], title, desc')) return []
  if (!node.checkVisibility({ visibilityProperty: true })) return []
  return [shapeStroke(node), ...[...node.childNodes].flatMap(strokesOf)]
}

async function shapeStroke(element: Element): Promise<PngLayer> {
  const { x, y, width, height } = element.getBoundingClientRect()
  const { backgroundColor, borderTopLeftRadius } = getComputedStyle(element)
  const picture = await pictureOf(element)
  return (pen) => {
    pen.fillStyle = backgroundColor
    pen.beginPath()
    pen.roundRect(x, y, width, height, parseFloat(borderTopLeftRadius) || 0)
    pen.fill()
    if (picture) pen.drawImage(picture, x, y, width, height)
  }
}

async function pictureOf(element: Element): Promise<CanvasImageSource | null> {
  if (element instanceof HTMLCanvasElement) return createImageBitmap(element)
  if (!(element instanceof SVGSVGElement)) return null

  const copy = element.cloneNode(true) as SVGSVGElement
  const copies = [copy, ...copy.querySelectorAll<SVGElement>('*')]
  for (const [index, original] of [element, ...element.querySelectorAll('*')].entries()) {
    const style = getComputedStyle(original)
    for (const name of SVG_STYLES) copies[index]?.style.setProperty(name, style.getPropertyValue(name))
  }
  copy.querySelectorAll('text, [data-png="omit"]').forEach((part) => part.remove())
  const image = new Image()
  image.src = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(copy))}`
  await image.decode()
  return image
}

/** Word by word, so that wrapped lines fall where they do on screen. */
function textStrokes(text: Text): PngLayer[] {
  const parent = text.parentElement
  if (!parent) return []
  const { color, fill, fontWeight, fontSize, fontFamily, overflowX } = getComputedStyle(parent)
  const edge = overflowX === 'hidden' ? parent.getBoundingClientRect().right + 1 : Infinity
  return [...text.data.matchAll(/\S+/g)].map(({ 0: word, index }) => {
    const range = new Range()
    range.setStart(text, index)
    range.setEnd(text, index + word.length)
    const { x, y, width, height, right } = range.getBoundingClientRect()
    return (pen) => {
      if (x > edge) return
      pen.font = `${fontWeight} ${fontSize} ${fontFamily}`
      pen.fillStyle = parent instanceof SVGElement ? fill : color
      const { fontBoundingBoxDescent } = pen.measureText(word)
      pen.fillText(right > edge ? '…' : word, x, y + height - fontBoundingBoxDescent, width + 1)
    }
  })
}
