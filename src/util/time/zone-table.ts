import { constant } from "../constant.ts";

/**
 * Each POSIX rule in force, then the zones that follow it; a word that ends in a slash is the area of the names after it.
 * The facts are those of the IANA time zone database, release 2025b, which is in the public domain.
 */
export const ZONE_TABLE: readonly string[] = constant([
  `STD-14 Etc/ GMT-14 Pacific/ Kiritimati`,
  `STD-13 Etc/ GMT-13 Pacific/ Apia Enderbury Fakaofo Kanton Tongatapu`,
  `STD-12:45DST,M9.5.0/2:45,M4.1.0/3:45 Pacific/ Chatham`,
  `STD-12 Asia/ Anadyr Kamchatka Etc/ GMT-12 Pacific/ Fiji Funafuti Kwajalein Majuro Nauru Tarawa Wake Wallis`,
  `STD-12DST,M9.5.0,M4.1.0/3 Antarctica/ McMurdo South_Pole Pacific/ Auckland`,
  `STD-11 Asia/ Magadan Sakhalin Srednekolymsk Etc/ GMT-11 Pacific/ Bougainville Efate Guadalcanal Kosrae Noumea
    Pohnpei Ponape`,
  `STD-11DST,M10.1.0,M4.1.0/3 Pacific/ Norfolk`,
  `STD-10:30DST-11,M10.1.0,M4.1.0 Australia/ LHI Lord_Howe`,
  `STD-10 Antarctica/ DumontDUrville Asia/ Ust-Nera Vladivostok Australia/ Brisbane Lindeman Queensland Etc/
    GMT-10 Pacific/ Chuuk Guam Port_Moresby Saipan Truk Yap`,
  `STD-10DST,M10.1.0,M4.1.0/3 Antarctica/ Macquarie Australia/ ACT Canberra Currie Hobart Melbourne NSW Sydney
    Tasmania Victoria`,
  `STD-9:30 Australia/ Darwin North`,
  `STD-9:30DST,M10.1.0,M4.1.0/3 Australia/ Adelaide Broken_Hill South Yancowinna`,
  `STD-9 Asia/ Chita Dili Jayapura Khandyga Pyongyang Seoul Tokyo Yakutsk Etc/ GMT-9 Pacific/ Palau`,
  `STD-8:45 Australia/ Eucla`,
  `STD-8 Antarctica/ Casey Asia/ Brunei Choibalsan Chongqing Chungking Harbin Hong_Kong Irkutsk Kuala_Lumpur
    Kuching Macao Macau Makassar Manila Shanghai Singapore Taipei Ujung_Pandang Ulaanbaatar Ulan_Bator Australia/
    Perth West Etc/ GMT-8`,
  `STD-7 Antarctica/ Davis Asia/ Bangkok Barnaul Ho_Chi_Minh Hovd Jakarta Krasnoyarsk Novokuznetsk Novosibirsk
    Phnom_Penh Pontianak Saigon Tomsk Vientiane Etc/ GMT-7 Indian/ Christmas`,
  `STD-6:30 Asia/ Rangoon Yangon Indian/ Cocos`,
  `STD-6 Asia/ Bishkek Dacca Dhaka Kashgar Omsk Thimbu Thimphu Urumqi Etc/ GMT-6 Indian/ Chagos`,
  `STD-5:45 Asia/ Kathmandu Katmandu`,
  `STD-5:30 Asia/ Calcutta Colombo Kolkata`,
  `STD-5 Antarctica/ Mawson Vostok Asia/ Almaty Aqtau Aqtobe Ashgabat Ashkhabad Atyrau Dushanbe Karachi Oral
    Qostanay Qyzylorda Samarkand Tashkent Yekaterinburg Etc/ GMT-5 Indian/ Kerguelen Maldives`,
  `STD-4:30 Asia/ Kabul`,
  `STD-4 Asia/ Baku Dubai Muscat Tbilisi Yerevan Etc/ GMT-4 Europe/ Astrakhan Samara Saratov Ulyanovsk Indian/
    Mahe Mauritius Reunion`,
  `STD-3:30 Asia/ Tehran`,
  `STD-3 Africa/ Addis_Ababa Asmara Asmera Dar_es_Salaam Djibouti Kampala Mogadishu Nairobi Antarctica/ Syowa
    Asia/ Aden Amman Baghdad Bahrain Damascus Istanbul Kuwait Qatar Riyadh Etc/ GMT-3 Europe/ Istanbul Kirov Minsk
    Moscow Simferopol Volgograd Indian/ Antananarivo Comoro Mayotte`,
  `STD-2 Africa/ Blantyre Bujumbura Gaborone Harare Johannesburg Juba Khartoum Kigali Lubumbashi Lusaka Maputo
    Maseru Mbabane Tripoli Windhoek Etc/ GMT-2 Europe/ Kaliningrad`,
  `STD-2DST,M3.4.4/26,M10.5.0 Asia/ Jerusalem Tel_Aviv`,
  `STD-2DST,M3.5.0,M10.5.0/3 Europe/ Chisinau Tiraspol`,
  `STD-2DST,M3.5.0/0,M10.5.0/0 Asia/ Beirut`,
  `STD-2DST,M3.5.0/3,M10.5.0/4 EET Asia/ Famagusta Nicosia Europe/ Athens Bucharest Helsinki Kiev Kyiv Mariehamn
    Nicosia Riga Sofia Tallinn Uzhgorod Vilnius Zaporozhye`,
  `STD-2DST,M4.5.5/0,M10.5.4/24 Africa/ Cairo`,
  `STD-1 Africa/ Algiers Bangui Brazzaville Douala Kinshasa Lagos Libreville Luanda Malabo Ndjamena Niamey
    Porto-Novo Tunis Etc/ GMT-1`,
  `STD-1DST,M3.5.0,M10.5.0/3 CET Africa/ Ceuta Arctic/ Longyearbyen Atlantic/ Jan_Mayen Europe/ Amsterdam Andorra
    Belgrade Berlin Bratislava Brussels Budapest Busingen Copenhagen Gibraltar Ljubljana Luxembourg Madrid Malta
    Monaco Oslo Paris Podgorica Prague Rome San_Marino Sarajevo Skopje Stockholm Tirane Vaduz Vatican Vienna
    Warsaw Zagreb Zurich`,
  `STD-1DST0,M10.5.0,M3.5.0/1 Europe/ Dublin`,
  `STD0 GMT UTC Africa/ Abidjan Accra Bamako Banjul Bissau Conakry Dakar Freetown Lome Monrovia Nouakchott
    Ouagadougou Sao_Tome Timbuktu America/ Danmarkshavn Atlantic/ Reykjavik St_Helena Etc/ GMT GMT+0 GMT-0 UTC`,
  `STD0DST,M3.5.0/1,M10.5.0 WET Atlantic/ Canary Faeroe Faroe Madeira Europe/ Belfast Guernsey Isle_of_Man Jersey
    Lisbon London`,
  `STD0DST-2,M3.5.0/1,M10.5.0/3 Antarctica/ Troll`,
  `STD1 Atlantic/ Cape_Verde Etc/ GMT+1`,
  `STD1DST,M3.5.0/0,M10.5.0/1 Atlantic/ Azores`,
  `STD2 America/ Noronha Atlantic/ South_Georgia Etc/ GMT+2`,
  `STD2DST,M3.5.0/-1,M10.5.0/0 America/ Godthab Nuuk Scoresbysund`,
  `STD3 America/ Araguaina Asuncion Bahia Belem Buenos_Aires Catamarca Cayenne Cordoba Coyhaique Fortaleza Jujuy
    Maceio Mendoza Montevideo Paramaribo Punta_Arenas Recife Rosario Santarem Sao_Paulo America/Argentina/
    Buenos_Aires Catamarca ComodRivadavia Cordoba Jujuy La_Rioja Mendoza Rio_Gallegos Salta San_Juan San_Luis
    Tucuman Ushuaia Antarctica/ Palmer Rothera Atlantic/ Stanley Etc/ GMT+3`,
  `STD3DST,M3.2.0,M11.1.0 America/ Miquelon`,
  `STD3:30DST,M3.2.0,M11.1.0 America/ St_Johns Canada/ Newfoundland`,
  `STD4 America/ Anguilla Antigua Aruba Barbados Blanc-Sablon Boa_Vista Campo_Grande Caracas Cuiaba Curacao
    Dominica Grenada Guadeloupe Guyana Kralendijk La_Paz Lower_Princes Manaus Marigot Martinique Montserrat
    Port_of_Spain Porto_Velho Puerto_Rico Santo_Domingo St_Barthelemy St_Kitts St_Lucia St_Thomas St_Vincent
    Tortola Virgin Etc/ GMT+4`,
  `STD4DST,M3.2.0,M11.1.0 America/ Glace_Bay Goose_Bay Halifax Moncton Thule Atlantic/ Bermuda Canada/ Atlantic`,
  `STD4DST,M9.1.6/24,M4.1.6/24 America/ Santiago`,
  `STD5 America/ Atikokan Bogota Cancun Cayman Coral_Harbour Eirunepe Guayaquil Jamaica Lima Panama Porto_Acre
    Rio_Branco Etc/ GMT+5`,
  `STD5DST,M3.2.0,M11.1.0 America/ Detroit Fort_Wayne Grand_Turk Indianapolis Iqaluit Louisville Montreal Nassau
    New_York Nipigon Pangnirtung Port-au-Prince Thunder_Bay Toronto America/Indiana/ Indianapolis Marengo
    Petersburg Vevay Vincennes Winamac America/Kentucky/ Louisville Monticello Canada/ Eastern US/ East-Indiana
    Eastern Michigan`,
  `STD5DST,M3.2.0/0,M11.1.0/1 America/ Havana`,
  `STD6 America/ Bahia_Banderas Belize Chihuahua Costa_Rica El_Salvador Guatemala Managua Merida Mexico_City
    Monterrey Regina Swift_Current Tegucigalpa Canada/ Saskatchewan Etc/ GMT+6 Pacific/ Galapagos`,
  `STD6DST,M3.2.0,M11.1.0 America/ Chicago Knox_IN Matamoros Menominee Ojinaga Rainy_River Rankin_Inlet Resolute
    Winnipeg America/Indiana/ Knox Tell_City America/North_Dakota/ Beulah Center New_Salem Canada/ Central US/
    Central Indiana-Starke`,
  `STD6DST,M9.1.6/22,M4.1.6/22 Pacific/ Easter`,
  `STD7 America/ Creston Dawson Dawson_Creek Fort_Nelson Hermosillo Mazatlan Phoenix Whitehorse Canada/ Yukon
    Etc/ GMT+7 US/ Arizona`,
  `STD7DST,M3.2.0,M11.1.0 America/ Boise Cambridge_Bay Ciudad_Juarez Denver Edmonton Inuvik Shiprock Yellowknife
    Canada/ Mountain US/ Mountain`,
  `STD8 Etc/ GMT+8 Pacific/ Pitcairn`,
  `STD8DST,M3.2.0,M11.1.0 America/ Ensenada Los_Angeles Santa_Isabel Tijuana Vancouver Canada/ Pacific US/
    Pacific`,
  `STD9 Etc/ GMT+9 Pacific/ Gambier`,
  `STD9DST,M3.2.0,M11.1.0 America/ Anchorage Juneau Metlakatla Nome Sitka Yakutat US/ Alaska`,
  `STD9:30 Pacific/ Marquesas`,
  `STD10 Etc/ GMT+10 Pacific/ Honolulu Johnston Rarotonga Tahiti US/ Hawaii`,
  `STD10DST,M3.2.0,M11.1.0 America/ Adak Atka US/ Aleutian`,
  `STD11 Etc/ GMT+11 Pacific/ Midway Niue Pago_Pago Samoa US/ Samoa`,
  `STD12 Etc/ GMT+12`,
]);

/** Their clocks follow Ramadan, which no POSIX rule can say. */
export const IRREGULAR_ZONES = constant(["Africa/Casablanca", "Africa/El_Aaiun", "Asia/Gaza", "Asia/Hebron"]);
