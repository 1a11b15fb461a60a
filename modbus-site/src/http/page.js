"use strict";

function showLocalTimes(main) {
  for (const time of main.querySelectorAll("time")) {
    time.textContent = new Date(time.dateTime).toLocaleString();
  }
}

// A reload would leave an error page behind when the monitor is away, and never try again.
async function refresh() {
  const lost = document.getElementById("lost");
  try {
    const reply = await fetch(location.href, { signal: AbortSignal.timeout(5000) });
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    const [old, main] = [document, page].map((it) => it.querySelector("main"));
    const opened = [...old.querySelectorAll("details[open]")].map((it) => it.dataset.unit);
    for (const details of main.querySelectorAll("details")) {
      details.open = opened.includes(details.dataset.unit);
    }
    showLocalTimes(main);
    old.replaceWith(main);
    lost.hidden = true;
  } catch {
    lost.hidden = false;
  }
  setTimeout(refresh, 2000);
}

showLocalTimes(document);
setTimeout(refresh, 2000);
