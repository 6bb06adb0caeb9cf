// The playground as a user meets it, in Chromium.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { gzipSync } from "node:zlib";
import type { Page } from "playwright-core";
import { FILES, openSite } from "./site";

/** Only a test that fails waits this long. */
const PATIENCE_MILLISECONDS = 120_000;

const site = await openSite();
after(() => site.close());

/** Opens the page in a browser that has never seen it, and checks that it stays on its host and throws nothing. */
async function visit(look: (page: Page) => Promise<void>, address = site.address, width = 1300): Promise<void> {
  const context = await site.browser.newContext({ viewport: { width, height: 800 } });
  context.setDefaultTimeout(PATIENCE_MILLISECONDS);
  const [page, disturbances] = [await context.newPage(), [] as string[]];
  page.on("pageerror", (error) => disturbances.push(error.message));
  context.on("request", (request) => request.url().startsWith(site.address) || disturbances.push(request.url()));
  await page.goto(address);
  await result(page);
  await look(page);
  await context.close();
  assert.deepEqual(disturbances, []);
}

function result(page: Page): Promise<string> {
  return page.locator("#result[aria-busy=false]").innerText();
}

async function write(page: Page, pane: "rules" | "program", text: string): Promise<void> {
  await page.locator(`#${pane} .cm-content`).focus();
  await page.keyboard.press("ControlOrMeta+a");
  await page.keyboard.insertText(text);
}

async function run(page: Page, program: string): Promise<string> {
  await write(page, "program", program);
  await page.keyboard.press("Control+Enter");
  return result(page);
}

async function openExample(page: Page, name: string): Promise<string> {
  await write(page, "rules", "% before the example");
  await page.locator("#examples").selectOption(name);
  await page.locator("#result:not(.stale)").waitFor();
  return result(page);
}

test("the download is under 3 MB", () => {
  const size = [...FILES.values()].reduce((sum, file) => sum + gzipSync(file).length, 0);
  assert.ok(size < 3_000_000, `${size} bytes`);
});

test("a program returns, goes wrong or diverges", () =>
  visit(async (page) => {
    assert.match(await run(page, "eval(app(id, id)) ~>* retn(v)"), /^returns after 6 steps\s+v = lam \[x\] x/);
    assert.match(await run(page, "eval(app (lam [x] app x x) junk) ~>* retn(v)"), /^goes wrong after 3 steps[^]*premise 2/);
    assert.match(await run(page, "eval(omega) ~>* retn(v)"), /^diverges in a loop of 5 steps/);
  }));

test("the keyboard reaches the machine, the derivation and the graph", () =>
  visit(async (page) => {
    await page.locator("#program .cm-content").focus();
    await page.keyboard.press("Tab");
    await page.keyboard.press("ArrowRight");
    assert.match(await result(page), /ev\/app1/);
    await page.keyboard.press("ArrowRight");
    assert.match(await page.frameLocator("iframe").locator(".judgment.failed").innerText(), /junk/);
    await page.keyboard.press("ArrowRight");
    await page.frameLocator("iframe").locator("#forward").press("End");
    assert.equal(await page.frameLocator("iframe").locator("mark").innerText(), "ev E2 V2");
  }));

test("every example runs", () =>
  visit(async (page) => {
    const names = await page.locator("#examples option").evaluateAll((all) => all.map((it) => it.getAttribute("value") ?? ""));
    assert.ok(names.length > 10);
    for (const name of names.slice(1)) assert.doesNotMatch(await openExample(page, name), /^(error|unknown)/, name);
  }));

test("a Lox program writes, and an endless one is stopped", () =>
  visit(async (page) => {
    await openExample(page, "lox");
    assert.equal(await page.locator(".output").textContent(), "1\n2\n3\n");
    await write(page, "program", 'print "begun"; for (var i = 0; i != -1; i = i + 1) {}');
    await page.locator("#run").click();
    await page.locator(".output", { hasText: "begun" }).waitFor();
    await page.locator("#stop").click();
    assert.match(await result(page), /^stopped\s+begun/);
    assert.match(await run(page, "print 6 * 7;"), /^returns[^]*42/);
  }));

test("an error is marked where it is, until it is mended", () =>
  visit(async (page) => {
    await write(page, "program", "t == t");
    await write(page, "rules", "exp : type.\n𝔹 : exp.  t : epx.");
    await page.locator("#problems button", { hasText: "rules.lf:2" }).waitFor();
    assert.equal(await page.locator("#rules .cm-lintRange-error").innerText(), "epx");
    await page.locator("#problems button").first().click();
    await page.keyboard.insertText("exp");
    await page.locator("#problems button").first().waitFor({ state: "detached" });
    assert.equal(await page.locator(".cm-lintRange-error").count(), 0);
  }));

test("a reload keeps the text, and a link carries it as text", async () => {
  const name = "<img/src=x/onerror=alert`é`>";
  const rules = `${name} : prop ord.  </script> : prop ord.  <b> : ${name} >-> </script>.`;
  let link = "";
  await visit(async (page) => {
    await write(page, "rules", rules);
    await write(page, "program", name);
    await page.reload();
    assert.match(await result(page), /<\/script>/);
    await page.locator("#share").click();
    await page.locator("#notice", { hasText: "whole text" }).waitFor();
    link = page.url();
  });
  await visit(async (page) => {
    assert.equal(await page.locator("#rules .cm-content").innerText(), rules);
    assert.match(await result(page), /<\/script>/);
    await page.locator("#tab-graph").click();
    await page.frameLocator("iframe").locator(".atom", { hasText: name }).waitFor();
    for (const frame of page.frames()) assert.equal(await frame.locator("img[onerror], b").count(), 0);
  }, link);
  await visit(async (page) => assert.match(await page.locator("#notice").innerText(), /cut short/), link.slice(0, -20));
});

test("a narrow screen needs no scrolling sideways", () =>
  visit(
    async (page) => {
      await page.locator("#tab-machine").click();
      await result(page);
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 375);
    },
    site.address,
    375,
  ));
