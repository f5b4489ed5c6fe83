"""Small files in each dialect, written for these tests."""


def pnpro(nodes, arcs="", version=121):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<project name="p" version="{version}"><measures name="m"/>
<gspn name="shop"><nodes><text-box name="note">Ignored</text-box>
{nodes}
</nodes><edges>
{arcs}
</edges></gspn></project>"""


def shop(transition='type="EXP" delay="mu"', more="", arc=""):
    """Three tokens that one transition takes."""
    nodes = f"""<place name="P" marking="N"/><transition name="T" {transition}/>
<constant name="N" consttype="INTEGER" value="half * 2 - 1"/>
<constant name="half" consttype="INTEGER" value="5 / 2"/>
<constant name="mu" consttype="REAL" value="2"/>{more}"""
    return pnpro(nodes, f'<arc tail="P" head="T" kind="INPUT" {arc}/>')


def pnml(body, kind="http://www.pnml.org/version-2009/grammar/ptnet"):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">
<net id="n" type="{kind}"><page id="top">
{body}
</page></net></pnml>"""


def step(inside="", arc="/>"):
    return pnml(f"""<place id="p"><initialMarking><text> 2 </text></initialMarking></place>
<transition id="t"><name><text>Prüfung für Träger</text></name>{inside}</transition>
<arc id="a" source="p" target="t" {arc}""")


def timed(law, parameters):
    return step(f"""<toolspecific tool="StochasticPetriNets" version="0.2">
<property key="distributionType">{law}</property><property key="weight">3</property>
<property key="distributionParameters">{parameters}</property></toolspecific>""")


PAGES = pnml("""<place id="a"><name><text>b</text></name></place>
<place id="b"><name><text>twin</text></name><initialMarking><text>3</text></initialMarking></place>
<page id="inner"><page id="innermost">
<referencePlace id="r1" ref="r2"/><referencePlace id="r2" ref="b"/>
<referenceTransition id="r3" ref="t"/><transition id="u"><name><text>twin</text></name></transition>
<arc id="x" source="r1" target="r3"><inscription><text>2</text></inscription></arc>
</page></page>
<transition id="t"><name><text>go</text></name></transition><arc id="y" source="t" target="a"/>""")

PIPE = """<?xml version="1.0" encoding="ISO-8859-1"?>
<pnml><net id="Net-One" type="P/T net"><token id="Default" enabled="true"/>
<definition id="r" name="pace" defType="real" expression="1.5"/>
<place id="P0"><name><value>P1</value></name><initialMarking><value>Default,3</value>
</initialMarking><capacity><value>0</value></capacity></place>
<place id="P1"><name><value>out</value></name><capacity><value>4</value></capacity></place>
<transition id="T0"><rate><value>9</value></rate><timed><value>true</value></timed>
<infiniteServer><value>true</value></infiniteServer><toolspecific rateDefinition="r"/></transition>
<transition id="T1"><rate><value>ceil(#(P0) / 2) * cap(P1)</value></rate>
<priority><value>2</value></priority></transition>
<arc id="a" source="P0" target="T0"><inscription><value>Default,1</value></inscription></arc>
<arc id="b" source="T0" target="P1"><inscription/><type value="normal"/></arc>
<arc id="c" source="P1" target="T1"><inscription><value>Default,#(P0)+1</value></inscription></arc>
</net></pnml>"""


def process(steps, marked="start", after="", around="{}"):
    """Stochastic PNML. A step is "name inputs>outputs", then its law, weight and priority."""
    places, parts = {}, []
    for each in steps:
        name, ends, *timing = each.split()
        inputs, outputs = (filter(None, side.split(",")) for side in ends.split(">"))
        pairs = [*((x, name) for x in inputs), *((name, x) for x in outputs)]
        places |= dict.fromkeys(end for pair in pairs for end in pair if end != name)
        parts += [f'<arc id="{a} {b}" source="{a}" target="{b}"/>' for a, b in pairs]
        stated = [*timing[0].partition(":")[::2], *timing[1:]] if timing else []
        keys = ("distributionType", "distributionParameters", "weight", "priority")
        block = "".join(
            f'<property key="{key}">{x}</property>' for key, x in zip(keys, stated, strict=False)
        )
        tool = f'<toolspecific tool="StochasticPetriNet">{block}</toolspecific>' if block else ""
        parts.append(f'<transition id="{name}">{tool}</transition>')
    for name in places:
        tokens = marked.split().count(name)
        label = f"<initialMarking><text>{tokens}</text></initialMarking>"
        parts.append(f'<place id="{name}">{label}</place>')
    body = "\n".join(parts)
    net = f'<net id="case"><page id="top">\n{body}\n</page>{after}</net>'
    return f"<pnml>{around.format(net)}</pnml>"


def final(place):
    marking = f'<marking><place idref="{place}"><text>1</text></place></marking>'
    return f"<finalmarkings>{marking}</finalmarkings>"


def store(tokens, taken="1", given="1", kind="normal", rate="1", infinite="false"):
    """PIPE's XML. One transition has an arc from Stock and one to Out."""
    return f"""<pnml><net><token id="Default"/>
<place id="Stock"><initialMarking><value>Default,{tokens}</value></initialMarking></place>
<place id="Out"/><transition id="Move"><timed><value>true</value></timed>
<rate><value>{rate}</value></rate><infiniteServer><value>{infinite}</value></infiniteServer>
</transition><arc id="in" source="Stock" target="Move"><type value="{kind}"/>
<inscription><value>Default,{taken}</value></inscription></arc>
<arc id="out" source="Move" target="Out"><inscription><value>Default,{given}</value></inscription>
</arc></net></pnml>"""


SHOP = """{
  "format": "spn net",
  "version": 1,
  "parameters": {"n": 2},
  "places": {"up": {"tokens": "n", "capacity": "n + 3"}, "down": {}},
  "transitions": {
    "fail": {
      "delay": {"law": "Weibull", "scale": "lookup(minimum(down, 1), [2, n]) + @now", "shape": 2},
      "inputs": {"up": 1},
      "one_of": [{"chance": "1 / n", "outputs": {"down": 1}}, {"chance": "1 - 1 / n"}],
      "servers": "n",
      "drops": "oldest",
      "speed": "schedule({0: 1, 0.5: n}, period=2)"
    }
  },
  "costs": {"paid": {"per_firing": {"fail": {"law": "Uniform", "low": 1, "high": "n"}}}},
  "waiting_times": {"life": "up"}
}"""
