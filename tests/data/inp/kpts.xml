<kPointLists>
   <kPointList name="path">
      <kPoint weight="1.0">0.5 0.5 0.5</kPoint>
   </kPointList>
   <kPointList name="mesh">
      <kPoint weight="1.0">1.0/8.0 1.0/4.0 3.0/8.0</kPoint>
      <kPoint weight="1.0">0.0 0.0 0.0</kPoint>
   </kPointList>
</kPointLists>
