<?xml version="1.0" encoding="utf-8"?>
<feed xmlns="http://www.w3.org/2005/Atom">
  <id>urn:slashgate:feed:{{ id }}</id>
  <title>{{ title }}</title>
  <updated>{{ updated }}</updated>
  <author><name>Slashgate</name></author>
  {%- if let Some(validator) = validator %}
  <link rel="self" href="{{ origin }}/feed.atom?validator={{ validator }}"/>
  <link href="{{ origin }}/ui/validators/{{ validator }}"/>
  {%- else %}
  <link rel="self" href="{{ origin }}/feed.atom"/>
  <link href="{{ origin }}/ui/cases"/>
  {%- endif %}
  {%- for item in items %}
  <entry>
    <id>urn:slashgate:case:{{ item.hash }}:{{ item.seq }}</id>
    <title>{{ item.title }}</title>
    <updated>{{ item.updated }}</updated>
    <link href="{{ origin }}/ui/cases/{{ item.hash }}"/>
    <summary>{{ item.summary }}</summary>
  </entry>
  {%- endfor %}
</feed>
