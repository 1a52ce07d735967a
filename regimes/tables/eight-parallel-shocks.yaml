title: Rises and falls of 100, 200, 300 and 400bp, as boards commonly use them
contents:
  down_400bp: -400bp
  down_300bp: -300bp
  down_200bp: -200bp
  down_100bp: -100bp
  up_100bp: 100bp
  up_200bp: 200bp
  up_300bp: 300bp
  up_400bp: 400bp
